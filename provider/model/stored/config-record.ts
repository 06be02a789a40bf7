import * as z from "zod/mini";
import { fingerprint } from "../../install";
import type { Guest } from "../../proxmox";
import { distinct, rangesOf, withClaims, type Claims } from "../config/what-we-wrote";
import { exceptionsIn, without } from "../config/id-map";
import { markerIn } from "./marker";
import { inKeyOrder } from "../data";
import type { Memory } from "./state";

// What we wrote into a container's config is recorded beside its marker, so that it travels with backups and
// migrations and outlives the state. The state has a copy, for preview and for containers that have no record yet.

const texts = z.array(z.string());
const byName = <Value extends z.ZodMiniType>(value: Value): z.ZodMiniRecord<z.ZodMiniString, Value> =>
  z.record(z.string(), value);
const id = z.int().check(z.gte(0));
const range = z.object({ type: z.enum(["uid", "gid"]), id, hostId: id, count: id });
const mappedBy = z.optional(z.enum(["mount", "container"]));

const claimsSchema = z.partial(
  z.object({
    ...{ fields: texts, retired: texts, hidden: texts, parts: texts, lines: texts, untriedLines: texts },
    borrowed: texts,
    formerOptions: byName(z.string()),
    folderOwners: byName(z.object({ uid: id, gid: id, hostUid: id, hostGid: id, mappedBy })),
    diskMaps: byName(z.array(range)),
  } satisfies Record<keyof Claims, unknown>),
);

const recordSchema = z.partial(
  z.object({
    claims: claimsSchema,
    volumes: byName(z.string()),
    detached: z.object({ slots: byName(z.string()), node: z.string(), rootVolume: z.string() }),
    gpuDevices: texts,
    pendingRestart: texts,
    pid: id,
  }),
);

/** Nothing where there is nothing to record. */
export function formatRecord({
  claims,
  volumes,
  detached,
  gpuDevices,
  pendingRestart,
  pid,
}: Memory): string | undefined {
  const parts = Object.entries({ claims, volumes, detached, gpuDevices, pendingRestart }).filter(
    ([, part]) => Object.keys(part ?? {}).length > 0,
  );
  if (parts.length === 0) return undefined;
  const record = { ...Object.fromEntries(parts), pid: pendingRestart.length > 0 ? pid : undefined };
  return Buffer.from(JSON.stringify(record, inKeyOrder)).toString("base64url");
}

function parseRecord(text: string): z.output<typeof recordSchema> | undefined {
  try {
    return recordSchema.parse(JSON.parse(Buffer.from(text, "base64url").toString()));
  } catch {
    return undefined;
  }
}

/** Whoever may edit the notes need not be root. So a record never makes us write what only root may. */
function trusted({ folderOwners = {}, formerOptions = {}, ...claims }: Claims, known: Claims, guest: Guest): Claims {
  const owners = Object.entries(folderOwners).filter(
    ([, owner]) => owner.mappedBy !== "container" || without(rangesOf(owner), exceptionsIn(guest.config)).length === 0,
  );
  const script = "hookscript" in formerOptions && { hookscript: known.formerOptions?.hookscript ?? "" };
  return {
    ...claims,
    folderOwners: Object.fromEntries(owners),
    formerOptions: { ...formerOptions, ...script },
    borrowed: distinct(known.borrowed, claims.borrowed),
  };
}

/** Takes in the container's record, unless the memory has seen this one before, and so knows at least as much. */
export function withConfigRecord(memory: Memory, guest: Guest): Memory {
  const text = markerIn(guest.config.description)?.record;
  const recordSeen = text && fingerprint(text).slice(0, 12);
  if (recordSeen === memory.recordSeen) return memory;
  const record = text === undefined || text === formatRecord(memory) ? undefined : parseRecord(text);
  if (!record) return { ...memory, recordSeen };
  const { claims = {}, volumes = {}, detached, gpuDevices = [], pendingRestart = [], pid } = record;
  const taken = { ...memory, claims: undefined, volumes, detached, gpuDevices, pendingRestart, pid, recordSeen };
  return withClaims(taken, trusted(claims, memory.claims ?? {}, guest));
}
