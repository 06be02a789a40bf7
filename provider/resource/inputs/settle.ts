import * as pulumi from "@pulumi/pulumi";

export interface Settled {
  /** Plain data. A value that is not known yet is the text `UNKNOWN`. */
  value: unknown;
  /** The paths of the values that were secrets. */
  secrets: string[][];
  dependencies: pulumi.Resource[];
}

/** Waits for every output in `input`. An `apply` over the whole would let one secret or unknown value hide them all. */
export async function settle(input: unknown): Promise<Settled> {
  const dependencies = new Set<pulumi.Resource>();
  const secrets: string[][] = [];
  const unwrap = (value: unknown, path: string[]): unknown => {
    if (pulumi.runtime.isRpcSecret(value)) {
      secrets.push(path);
      return unwrap(pulumi.runtime.unwrapRpcSecret(value), path);
    }
    if (typeof value !== "object" || value === null) return value ?? undefined;
    if (Array.isArray(value)) return value.map((item, index) => unwrap(item, [...path, String(index)]));
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unwrap(item, [...path, key])]));
  };
  const value = unwrap(await pulumi.runtime.serializeProperty("args", input, dependencies), []);
  return { value, secrets, dependencies: [...dependencies] };
}

/** False where `input` is certain to be plain data. */
export function holdsOutputs(input: unknown): boolean {
  if (typeof input !== "object" || input === null) return false;
  const isPlain = Array.isArray(input) || (!pulumi.Output.isInstance(input) && input.constructor === Object);
  return !isPlain || Object.values(input).some(holdsOutputs);
}
