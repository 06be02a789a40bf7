import {
  exceptionsIn,
  formatRange,
  mapLinesFor,
  mapOf,
  same,
  scratchNotes,
  shiftsBetween,
  wholeMap,
} from "../../model";
import { isScratchOf } from "../../model";
import { WAITING_SLOTS, type ActionOf, type NewDisk, type ResultOf } from "../../plan";
import { commands, editConfig, parseVolume, shiftOwners, type RawLine } from "../../proxmox";
import { Container } from "../container/container";
import { claimId } from "../creating/claim-id";
import { fillCommand } from "../creating/create";
import { removeScratch } from "./discard";

/** Moves these disks of the scratch container to the container's waiting slots. */
async function takeDisks(
  container: Container,
  scratch: Container,
  { slots, exceptions }: ActionOf<"makeDisks">,
): Promise<NewDisk[]> {
  const { config } = scratch.guest;
  if (exceptions.length > 0) {
    const shifts = shiftsBetween(mapOf(config), wholeMap(exceptions)).map((shift) => formatRange(shift, ":"));
    const shift = shiftOwners(scratch.ctid, ["/"], shifts, { add: mapLinesFor(exceptions) });
    await scratch.change(shift, (guest) => same(exceptionsIn(guest.config), exceptions));
  }
  const volumes = slots.map((slot) => parseVolume(config.values[slot]));
  // Proxmox hands over any volume but a root disk.
  const detach = { forget: slots, add: volumes.map(({ id }, index): RawLine => [`unused${index}`, id]) };
  if (slots.length > 0)
    await scratch.change(editConfig(scratch.ctid, detach), (guest) => !("rootfs" in guest.config.values));
  const disks: NewDisk[] = [];
  for (const [index, slot] of slots.entries()) {
    const waitsAt = WAITING_SLOTS[index] ?? "";
    const give = commands.giveVolume(scratch.ctid, `unused${index}`, container.ctid, waitsAt);
    await container.change(give, (guest) => waitsAt in guest.config.values);
    disks.push({
      slot,
      waitsAt,
      id: container.guest.config.values[waitsAt] ?? "",
      size: volumes[index]?.properties.size ?? "",
    });
  }
  return disks;
}

/** Fills disks in a scratch container, and leaves them waiting in the container's config. That keeps running. */
export async function makeDisks(container: Container, action: ActionOf<"makeDisks">): Promise<ResultOf<"makeDisks">> {
  const { node, id, options } = action;
  const token = container.token ?? "";
  const scratch = new Container(container.op, { inventory: container.inventory });
  // With the MAC of the backup, its destroy would give back the address that SDN has leased to the container.
  const unique = action.source.archive !== undefined && { unique: "1" };
  await claimId(scratch, {
    node,
    id,
    command: (ctid) => fillCommand(ctid, action, { ...options, ...unique, description: scratchNotes(token) }),
    find(inventory) {
      const made = [...inventory.guests.values()].find(
        (one) => one.node === node && isScratchOf(inventory.config(one.id).description, token),
      );
      return made && { ctid: made.id, token };
    },
  });
  const { rootfs, features, ...values } = scratch.guest.config.values;
  const disks = await takeDisks(container, scratch, action);
  await removeScratch(scratch);
  return { disks, values };
}
