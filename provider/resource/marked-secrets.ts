import { pack, secretPathsOf, STATE_FORMAT, valueAt, type InstallMemory, type InstallSpec } from "../model";

// Pulumi hands a dynamic provider plain values, and guesses what to encrypt of the answer from the inputs that it has
// stored. After a failed `up` those are out of date. But it also takes its own mark of a secret in any answer.

const SECRET_SIGNATURE = { "4dabf18193072939515e22adb298388d": "1b47061264138c4ac30d75fd1eb44270" };

/** A copy of `value` in which `wrap` has been applied at these paths. An array is secret as a whole. */
export function wrapAt(value: unknown, paths: readonly string[][], wrap: (secret: unknown) => unknown): unknown {
  if (paths.length === 0 || value === undefined) return value;
  if (typeof value !== "object" || value === null || Array.isArray(value) || paths.some((path) => path.length === 0))
    return wrap(value);
  const copy: Record<string, unknown> = { ...value };
  for (const key of new Set(paths.map(([first = ""]) => first))) {
    const below = paths.filter((path) => path[0] === key).map((path) => path.slice(1));
    if (Object.hasOwn(copy, key)) copy[key] = wrapAt(copy[key], below, wrap);
  }
  return copy;
}

/** A packed text is secret as a whole, so only a path at which there is a value counts. */
export function markSecrets<Data extends InstallSpec>(data: Data, packed: object): Data {
  const paths = secretPathsOf(data.__helper).filter(
    (path) => !path[0]?.startsWith("__") || valueAt(data, path) !== undefined,
  );
  return wrapAt(packed, paths, (value) => ({ ...SECRET_SIGNATURE, value })) as Data;
}

/** Inputs as they are to go back to the engine. */
export const storedInputs = <Spec extends InstallSpec>(spec: Spec, shown?: readonly string[]): Spec =>
  markSecrets(spec, pack(spec, shown));

/** Outputs as they are to go back to the engine. */
export const storedOutputs = <State extends InstallSpec & { __state: InstallMemory }>(
  state: State,
  shown?: readonly string[],
): State => markSecrets(state, pack({ ...state, __state: { ...state.__state, format: STATE_FORMAT } } as State, shown));
