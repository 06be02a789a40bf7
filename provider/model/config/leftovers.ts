import { fingerprint } from "../../install";
import type { Guest, Snapshot } from "../../proxmox";
import { distinct, partsOf, withClaims } from "./what-we-wrote";
import { same } from "../data";
import type { View } from "../fields/definition";
import { isSameLine, lineOf } from "../fields/raw-options";
import { fieldOf, fieldsOf, isIgnored, listEntry, pathOf } from "../fields/table";
import { mountFor } from "./mount-points";
import { isSecret } from "../stored/secret-paths";
import type { ContainerSpec } from "../stored/spec";
import type { Memory } from "../stored/state";

// What we once wrote into a config, and the program no longer names. A restore, a rollback or a run that was killed
// can leave that behind, and only the record tells it from what somebody set by hand.

const isRemovable = (name: string): boolean =>
  fieldOf(name)?.whenUnset === "delete" && fieldOf(name)?.read !== undefined;
const lineName = (line: string): string => `lxc ${fingerprint(line.replace(/\s+/g, " ")).slice(0, 12)}`;

const viewOf = (view: View, { values, raw }: Pick<Snapshot, "values" | "raw">): View => ({
  ...view,
  guest: { ...view.guest, config: { ...view.guest.config, values, current: values, raw } },
});

function isPresent(view: View, name: string): boolean {
  const entry = listEntry(name);
  if (entry?.list === "mounts") return mountFor(view.guest.config.values, entry.id) !== undefined;
  if (entry?.list === "options") return view.memory.claims?.formerOptions?.[entry.id] !== undefined;
  return fieldOf(name)?.read?.(view) !== undefined;
}

/** The fields that are ours, that the container has, and that the spec lacks. */
export function leftoverFields(view: View): string[] {
  const { fields = [] } = view.memory.claims ?? {};
  const named = fields.length > 0 ? fieldsOf(view.spec) : [];
  return fields.filter(
    (name) => !named.includes(name) && isRemovable(name) && !isIgnored(view.spec, name) && isPresent(view, name),
  );
}

/** Before the config is written: what the spec names is ours from now on. */
export function claimFields(memory: Memory, spec: ContainerSpec): Memory {
  const { fields, parts, hidden } = memory.claims ?? {};
  const named = fieldsOf(spec).filter(isRemovable);
  return withClaims(memory, {
    fields: distinct(fields, named).sort(),
    parts: distinct(parts, partsOf(spec)),
    hidden: distinct(
      hidden,
      named.filter((name) => isSecret(spec.__helper, ...pathOf(name))),
    ),
  });
}

/** Gives up what has left the config. What a snapshot still has is retired, since a rollback keeps today's record. */
export function releaseFields(memory: Memory, spec: ContainerSpec, guest: Guest): Memory {
  const { fields = [], lines = [], untriedLines = [], retired, hidden = [] } = memory.claims ?? {};
  const { raw, current, snapshotConfigs } = guest.config;
  const view = { guest, spec, memory };
  const named = fieldsOf(spec);
  const inForce = viewOf(view, { values: current, raw });
  const kept = fields.filter((name) => named.includes(name) || isPresent(view, name) || isPresent(inForce, name));
  const ownLines = lines.filter((line) => raw.some((other) => isSameLine(line, lineOf(other))));
  const gone = [
    ...fields.filter((name) => !kept.includes(name)),
    ...lines.filter((line) => !ownLines.includes(line)).map(lineName),
  ];
  const isInSnapshot = (name: string): boolean =>
    Object.values(snapshotConfigs).some((snapshot) =>
      name.startsWith("lxc ")
        ? snapshot.raw.some((line) => lineName(lineOf(line)) === name)
        : !name.startsWith("options:") && isPresent(viewOf(view, snapshot), name),
    );
  const stillRetired = distinct(retired, gone).filter((name) => !kept.includes(name) && isInSnapshot(name));
  const mayReturn = (name: string): boolean => stillRetired.some((other) => other.split(" ")[0] === name);
  return withClaims(memory, {
    fields: kept,
    lines: ownLines,
    untriedLines: untriedLines.filter((line) => ownLines.includes(line)),
    retired: stillRetired,
    hidden: hidden.filter((name) => kept.includes(name) || mayReturn(name)),
  });
}

/** Takes back what was retired, where the container has it just as the snapshot that it comes from. */
export function reviveFields(memory: Memory, spec: ContainerSpec, guest: Guest): Memory {
  const { retired, fields, lines } = memory.claims ?? {};
  const parent = guest.config.snapshotConfigs[guest.config.current.parent ?? ""];
  if (!retired || !parent) return memory;
  const view = { guest, spec, memory };
  const read = (name: string, from: View): unknown => fieldOf(name)?.read?.(from);
  const then = viewOf(view, parent);
  const names = retired.filter(
    (name) => isPresent(view, name) && isPresent(then, name) && same(read(name, view), read(name, then)),
  );
  const back = guest.config.raw.map(lineOf).filter((line) => retired.includes(lineName(line)));
  if (names.length + back.length === 0) return memory;
  return withClaims(memory, {
    fields: distinct(fields, names, back.length > 0 ? ["lxc"] : []).sort(),
    lines: distinct(lines, back),
    retired: retired.filter((name) => !names.includes(name) && !back.map(lineName).includes(name)),
  });
}
