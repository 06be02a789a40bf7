// The containers that a command is about: those in the stack's state, or else those that carry a marker.
import * as z from "zod/mini";
import { bundledCatalog } from "../../catalog";
import { ExitCode, HelperError, secrets } from "../../errors";
import { isSecret, ownerOf, requireReadableState, secretsOf, unpack } from "../../model";
import type { ContainerSpec, ContainerState, Marker } from "../../model";
import { readStackPart, type StackQuery } from "../stack-config";

export interface Subject {
  name: string;
  ctid: number;
  /** Of the record inside, and of the marker unless `isInstall`. */
  token: string;
  /** A HelperInstall, whose container something else has made. */
  isInstall: boolean;
  /** What the program asked for at the last `up`. */
  spec: ContainerSpec;
  /** Absent for one that is known by its marker alone. */
  state?: ContainerState;
  /** When the state of it last changed, in seconds. */
  changed?: number;
  /** The config of its HelperProvider, if it has one. */
  provider?: Record<string, string>;
}

const values = z.optional(z.record(z.string(), z.unknown()));
const resourceSchema = z.object({
  urn: z.string(),
  type: z.string(),
  provider: z.optional(z.string()),
  modified: z.optional(z.string()),
  delete: z.optional(z.boolean()),
  inputs: values,
  outputs: values,
});
const exportSchema = z.object({ deployment: z.nullish(z.object({ resources: z.nullish(z.array(resourceSchema)) })) });
type Resource = z.infer<typeof resourceSchema>;

const OUR_TYPE = /^pulumi-nodejs:dynamic\/helper:Helper(Container|Install)$/;
const SECRET_SIGNATURE = "4dabf18193072939515e22adb298388d";
/** A secret anywhere else, such as root's password, is no reason to decrypt the state. */
const NEEDED = "__helper __state ctid node mac app started healthCheck backupTo backupSchedule".split(" ");

/** A value with its secrets opened, or left out where they are encrypted. */
function opened(value: unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(opened);
  if (SECRET_SIGNATURE in value) return "plaintext" in value ? opened(JSON.parse(String(value.plaintext))) : undefined;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, opened(inner)]));
}

async function readResources(query: StackQuery): Promise<{ resource: Resource; provider?: Resource }[]> {
  const { data } = exportSchema.safeParse(await readStackPart("state", query));
  if (!data) {
    throw new HelperError(ExitCode.general, "`pulumi stack export` printed something other than a stack's state.", {
      phase: "read",
      remedy: "Run it yourself to see why.",
    });
  }
  const all = data.deployment?.resources ?? [];
  const providers = all.filter(
    ({ type, urn }) => type.startsWith("pulumi:providers:") && !/::default(_\w+)?$/.test(urn),
  );
  return all
    .filter((resource) => OUR_TYPE.test(resource.type) && !resource.delete && resource.outputs?.__state !== undefined)
    .map((resource) => ({
      resource,
      provider: providers.find(({ urn }) => resource.provider?.startsWith(`${urn}::`)),
    }));
}

function subjectOf(resource: Resource, provider?: Resource): Subject {
  const state = unpack(opened(resource.outputs) as ContainerState);
  const inputs = unpack(opened(resource.inputs) as ContainerSpec);
  const spec = { ...inputs, settings: inputs.settings ?? {} };
  requireReadableState(state);
  for (const secret of [...secretsOf(spec), ...secretsOf(state)]) secrets.add(secret);
  return {
    name: ownerOf(resource.urn).resource,
    ctid: state.ctid,
    token: state.__state.token,
    isInstall: resource.type.endsWith("Install"),
    spec,
    state,
    changed: resource.modified === undefined ? undefined : Date.parse(resource.modified) / 1000,
    provider: provider && (opened(provider.inputs ?? {}) as Record<string, string>),
  };
}

export async function subjectsInState(query: StackQuery): Promise<Subject[]> {
  const sealed = await readResources(query);
  const needed = sealed.map(({ resource: { inputs, outputs }, provider }) => [
    NEEDED.map((key) => [inputs?.[key], outputs?.[key]]),
    provider?.inputs,
  ]);
  const isSealed = JSON.stringify(needed).includes(SECRET_SIGNATURE);
  const resources = isSealed ? await readResources({ ...query, showSecrets: true }) : sealed;
  return resources.map(({ resource, provider }) => subjectOf(resource, provider));
}

/** A marker names the app, and the package knows where most apps answer. */
export function subjectOfMarker({ resource, ctid, token, app: slug }: Marker): Subject {
  const app = slug === undefined ? undefined : bundledCatalog().lookUp(slug);
  const known = app && { app, releaseNames: [...(app.release?.names ?? []), app.nsapp] };
  const __helper = { urn: "", secrets: [], ignored: [], timeouts: {}, ...known };
  return { name: resource, ctid, token, isInstall: false, spec: { app: slug, settings: {}, __helper } };
}

/** Whether the program has made the container's address a secret. */
export const hasSecretAddress = ({ spec }: Subject): boolean =>
  isSecret(spec.__helper, "settings", "net") || isSecret(spec.__helper, "settings", "ipv6Static");
