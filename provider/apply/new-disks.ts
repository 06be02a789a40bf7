import { scratchNotes, type ContainerSpec, type IdRange } from "../model";
import { rootOptions } from "../plan";
import { commands, editConfig, formatProperties, freeUnusedSlots, parseVolume } from "../proxmox";
import type { ConfigValues, NodeCommand, RawLine } from "../proxmox";
import type { Blueprint } from "./blueprint";
import { claimId, type IdRequest } from "./claim-id";
import type { Container } from "./container";
import { remap } from "./id-map-update";

// Only `pct create` and `pct restore` fill a disk, and they make a whole container. So a scratch container makes the
// disks and hands them over. The container itself is never destroyed, and keeps all that surrounds it.

export const MOST_NEW_DISKS = 32;

/** Where new disks wait to be swapped in. Proxmox fills these keys from 0, so no other disk is ever there. */
const WAITING_SLOTS = Array.from({ length: MOST_NEW_DISKS }, (_, index) => `unused${255 - index}`);

export const waitingSlotsIn = (values: ConfigValues): string[] => WAITING_SLOTS.filter((slot) => slot in values);

/** A disk that the container has been given, and does not use yet. */
export interface NewDisk {
  /** The key that it is to get, such as `rootfs`. */
  slot: string;
  waitsAt: string;
  id: string;
  size: string;
}

export interface RootDisk extends NewDisk {
  /** What `pct create` wrote for it, such as `arch` and `ostype`. */
  values: ConfigValues;
}

/** Destroys the scratch containers made for this one, also those of a run that broke off. */
export async function removeScratch(container: Container): Promise<void> {
  const outcome = await container.attempt(() => commands.destroyWithNotes(scratchNotes(container.token ?? "")));
  if (outcome?.failure) throw outcome.toError();
}

/** Removes what a swap that broke off has left. Nobody can have touched those disks: they have never been mounted. */
export async function abandonNewDisks(container: Container): Promise<void> {
  await removeScratch(container);
  await container.change(({ ctid, config }) =>
    waitingSlotsIn(config.values).length > 0 ? commands.set(ctid, {}, waitingSlotsIn(config.values)) : undefined,
  );
}

/** `make` must give the scratch container these notes. */
export async function makeScratch(
  container: Container,
  where: Pick<IdRequest, "node" | "leftoverIds">,
  make: (ctid: number, notes: string) => NodeCommand,
): Promise<Container> {
  const { op } = container;
  const notes = scratchNotes(container.token ?? "");
  const scratch = await claimId(op, await op.cluster.inventory(), {
    node: where.node,
    leftoverIds: where.leftoverIds,
    command: (ctid) => make(ctid, notes),
    find: (inventory) =>
      [...inventory.guests.values()].find(
        ({ id, node }) => node === where.node && inventory.config(id).description.trim() === notes,
      )?.id,
  });
  scratch.token = notes;
  return scratch;
}

/** Unpacks the template in a scratch container, which is where a node that is too old for it shows. */
export function unpackTemplate(container: Container, spec: ContainerSpec, blueprint: Blueprint): Promise<Container> {
  const options = {
    ...rootOptions(spec, blueprint.choices),
    hostname: spec.settings.hostname ?? "scratch",
    features: "nesting=1",
  };
  return makeScratch(container, blueprint, (ctid, description) =>
    commands.create(ctid, blueprint.template, { ...options, description }),
  );
}

/** Moves these disks of the scratch container to the container's waiting slots, and destroys the rest of it. */
export async function takeDisks(
  container: Container,
  scratch: Container,
  slots: readonly string[],
): Promise<NewDisk[]> {
  const volumes = slots.map((slot) => parseVolume(scratch.guest.config.values[slot]));
  const disks: NewDisk[] = [];
  try {
    // Proxmox hands over any volume but a root disk.
    const detach = { forget: slots, add: volumes.map(({ id }, index): RawLine => [`unused${index}`, id]) };
    await scratch.change(({ ctid, config }) => ("rootfs" in config.values ? editConfig(ctid, detach) : undefined));
    for (const [index, slot] of slots.entries()) {
      const waitsAt = WAITING_SLOTS[index] ?? "";
      await container.change(({ ctid, config }) =>
        waitsAt in config.values ? undefined : commands.giveVolume(scratch.ctid, `unused${index}`, ctid, waitsAt),
      );
      disks.push({
        slot,
        waitsAt,
        id: container.guest.config.values[waitsAt] ?? "",
        size: volumes[index]?.properties.size ?? "",
      });
    }
  } catch (error) {
    await removeScratch(container).catch(() => undefined);
    throw error;
  }
  await removeScratch(container);
  container.op.cluster.forgetStorages();
  return disks;
}

/** Makes a root disk from the template for an ID map with these exceptions, and leaves it waiting. The container keeps running. */
export async function makeRootDisk(
  container: Container,
  spec: ContainerSpec,
  blueprint: Blueprint,
  exceptions: readonly IdRange[] = [],
): Promise<RootDisk> {
  await abandonNewDisks(container);
  const scratch = await unpackTemplate(container, spec, blueprint);
  await remap(scratch, exceptions, ["/"]).catch(async (error: unknown) => {
    await removeScratch(container).catch(() => undefined);
    throw error;
  });
  const { rootfs, features, ...values } = scratch.guest.config.values;
  const [disk] = await takeDisks(container, scratch, ["rootfs"]);
  return { ...(disk as NewDisk), values };
}

/**
 * Puts the new disks in the places of the stopped container's own, and rewrites the `other` keys, in one step. Gives
 * the keys and IDs of the old disks, which stay detached.
 */
export async function swapDisks(
  container: Container,
  disks: readonly NewDisk[],
  other: readonly RawLine[] = [],
): Promise<RawLine[]> {
  const { values } = container.guest.config;
  const detached = freeUnusedSlots(values, disks.length).map((key, index): RawLine => [
    key,
    parseVolume(values[disks[index]?.slot ?? ""]).id,
  ]);
  const lines = disks.map(({ slot, id, size }): RawLine => [
    slot,
    formatProperties({ ...parseVolume(values[slot]).properties, volume: id, size }, "volume"),
  ]);
  const swap = editConfig(container.ctid, {
    expect: disks.flatMap(({ slot, waitsAt, id }): RawLine[] => [
      [slot, values[slot] ?? ""],
      [waitsAt, id],
    ]),
    expectStopped: true,
    forget: [...disks.map(({ waitsAt }) => waitsAt), ...[...lines, ...other].map(([key]) => key)],
    add: [...lines, ...detached, ...other],
  });
  await container.change(({ config }) =>
    disks.every(({ slot, id }) => parseVolume(config.values[slot]).id === id) ? undefined : swap,
  );
  return detached;
}

/** Names the disks that `swapDisks` detached, with the command that frees them. */
export function freeHint({ ctid, guest: { config, node } }: Container, detached: readonly RawLine[]): string {
  const [stays, it] = detached.length === 1 ? ["disk stays", "it"] : ["disks stay", "them"];
  const first =
    config.snapshots.length > 0 ? `delete the snapshots that hold ${it} (${config.snapshots.join(", ")}), and ` : "";
  return (
    `The old ${stays} as ${detached.map(([key, id]) => `${key} (${id})`).join(", ")}.\n` +
    `Once you need nothing from ${it}, ${first}free ${it} on node ${node}: pct set ${ctid} --delete ${detached.map(([key]) => key).join(",")}`
  );
}
