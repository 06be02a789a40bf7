import { isScratchOf, type ContainerSpec, type IdRange } from "../../model";
import { formatProperties, freeUnusedSlots, parseVolume, type ConfigValues, type RawLine } from "../../proxmox";
import type { Action, Creation, NewDisk } from "../actions";
import { rootOptions } from "../config/edit";
import { isMadeHere } from "../scope";
import { allGuests, guestOf, hasInstalled, last, type Rule, type Situation } from "../situation";
import { clearHalfMade } from "../recovery/power-cut";
import { mayHaveGoneBack } from "../software/consent";

// Only `pct create` and `pct restore` fill a disk, and they make a whole container. So a scratch container makes the
// disks and hands them over. The container itself is never destroyed, and keeps all that surrounds it.

/** Where new disks wait to be swapped in. Proxmox fills these keys from 0, so no other disk is ever there. */
export const WAITING_SLOTS = Array.from({ length: 32 }, (_, index) => `unused${255 - index}`);

const waitingSlotsIn = (values: ConfigValues): string[] => WAITING_SLOTS.filter((slot) => slot in values);

/** Removes what a swap that broke off has left. Nobody can have touched those disks: they have never been mounted. */
export const removeLeftovers: Rule = (s) => {
  const all = allGuests(s);
  const { node, config } = guestOf(s);
  const hasScratch = [...all.guests.values()].some(
    (one) => one.node === node && isScratchOf(all.config(one.id).description, s.memory.token),
  );
  if (hasScratch && !last(s, "removeScratch", ["makeDisks"])) return { kind: "removeScratch" };
  const slots = waitingSlotsIn(config.values);
  return slots.length > 0 ? { kind: "freeDetached", slots } : clearHalfMade(s);
};

/** Looking for those reads every guest's config, so it is done only where a rebuild or a rollback may have broken off. */
export const dropNewDisks: Rule = (s) => {
  if (last(s, "setCourse") || isMadeHere(s)) return undefined;
  const mayHaveSwapped = !hasInstalled(s) || mayHaveGoneBack(s);
  return mayHaveSwapped || waitingSlotsIn(guestOf(s).config.values).length > 0 ? removeLeftovers(s) : undefined;
};

/** Unpacks the template, which is where a node that is too old for it shows. With no `slots`, that is all. */
export function makeRootDisk(
  spec: ContainerSpec,
  { node, source, id, choices }: Creation,
  slots: string[],
  exceptions: IdRange[] = [],
): Action {
  const options = {
    ...rootOptions(spec, choices),
    hostname: spec.settings.hostname ?? "scratch",
    features: "nesting=1",
  };
  return { kind: "makeDisks", node, source, id, options, slots, exceptions };
}

/** Puts the new disks in the places of the stopped container's own, which stay detached, and rewrites `other` keys. */
export function swapDisks(s: Situation, disks: readonly NewDisk[], other: readonly RawLine[] = []): Action {
  const { values } = guestOf(s).config;
  const detached = freeUnusedSlots(values, disks.length).map((key, index): RawLine => [
    key,
    parseVolume(values[disks[index]?.slot ?? ""]).id,
  ]);
  const lines = disks.map(({ slot, id, size }): RawLine => [
    slot,
    formatProperties({ ...parseVolume(values[slot]).properties, volume: id, size }, "volume"),
  ]);
  const edit = {
    expect: disks.flatMap(({ slot, waitsAt, id }): RawLine[] => [
      [slot, values[slot] ?? ""],
      [waitsAt, id],
    ]),
    expectStopped: true,
    forget: [...disks.map(({ waitsAt }) => waitsAt), ...[...lines, ...other].map(([key]) => key)],
    add: [...lines, ...detached, ...other],
  };
  return { kind: "swapDisks", edit, detached };
}

/** Names the disks that a swap detached, with the command that frees them. */
export function freeHint(s: Situation, detached: readonly RawLine[]): string {
  const { ctid, config, node } = guestOf(s);
  const [stays, it] = detached.length === 1 ? ["disk stays", "it"] : ["disks stay", "them"];
  const first =
    config.snapshots.length > 0 ? `delete the snapshots that hold ${it} (${config.snapshots.join(", ")}), and ` : "";
  return (
    `The old ${stays} as ${detached.map(([key, id]) => `${key} (${id})`).join(", ")}.\n` +
    `Once you need nothing from ${it}, ${first}free ${it} on node ${node}: pct set ${ctid} --delete ${detached.map(([key]) => key).join(",")}`
  );
}
