import { scratchNotes, type ContainerSpec } from "../model";
import { rootOptions } from "../plan";
import { commands, editConfig, parseVolume, type ConfigValues } from "../proxmox";
import type { Blueprint } from "./blueprint";
import { claimId } from "./claim-id";
import type { Container } from "./container";

// Only `pct create` unpacks a template, and it makes a whole container. So a scratch container makes the disk and
// hands it over. The container itself is never destroyed, and keeps all that surrounds it.

/** Where a new root disk waits to be swapped in. Proxmox fills these keys from 0, so no other disk is ever there. */
export const WAITING_SLOT = "unused255";

/** A new root disk. */
export interface RootDisk {
  /** Its volume ID, once it belongs to the container. */
  id: string;
  size: string;
  /** What `pct create` wrote for it, such as `arch` and `ostype`. */
  values: ConfigValues;
}

/** Destroys the scratch containers made for this one, also those of a run that broke off. */
export async function removeScratch(container: Container): Promise<void> {
  const outcome = await container.attempt(() => commands.destroyWithNotes(scratchNotes(container.token ?? "")));
  if (outcome?.failure) throw outcome.toError();
}

/** Removes what a swap that broke off has left. Nobody can have touched that disk: it has never been mounted. */
export async function abandonRootDisk(container: Container): Promise<void> {
  await removeScratch(container);
  await container.change(({ ctid, config }) =>
    WAITING_SLOT in config.values ? commands.set(ctid, {}, [WAITING_SLOT]) : undefined,
  );
}

/** Unpacks the template in a scratch container, which is where a node that is too old for it shows. */
export async function unpackTemplate(
  container: Container,
  spec: ContainerSpec,
  blueprint: Blueprint,
): Promise<Container> {
  const { op } = container;
  const notes = scratchNotes(container.token ?? "");
  const options = {
    ...rootOptions(spec, blueprint.choices),
    hostname: spec.settings.hostname ?? "scratch",
    features: "nesting=1",
    description: notes,
  };
  const scratch = await claimId(op, await op.cluster.inventory(), {
    node: blueprint.node,
    leftoverIds: blueprint.leftoverIds,
    command: (ctid) => commands.create(ctid, blueprint.template, options),
    find: (inventory) =>
      [...inventory.guests.values()].find(
        ({ id, node }) => node === blueprint.node && inventory.config(id).description.trim() === notes,
      )?.id,
  });
  scratch.token = notes;
  return scratch;
}

/** Makes a root disk from the template, and leaves it in the container's waiting slot. The container keeps running. */
export async function makeRootDisk(container: Container, spec: ContainerSpec, blueprint: Blueprint): Promise<RootDisk> {
  await abandonRootDisk(container);
  const scratch = await unpackTemplate(container, spec, blueprint);
  const { rootfs, features, ...values } = scratch.guest.config.values;
  const { id, properties } = parseVolume(rootfs);
  try {
    // Proxmox hands over any volume but a root disk.
    await scratch.change(({ ctid, config }) =>
      "unused0" in config.values ? undefined : editConfig(ctid, { forget: ["rootfs"], add: [["unused0", id]] }),
    );
    await container.change(({ ctid, config }) =>
      WAITING_SLOT in config.values ? undefined : commands.giveVolume(scratch.ctid, "unused0", ctid, WAITING_SLOT),
    );
  } catch (error) {
    await removeScratch(container).catch(() => undefined);
    throw error;
  }
  await removeScratch(container);
  container.op.cluster.forgetStorages();
  return { id: container.guest.config.values[WAITING_SLOT] ?? "", size: properties.size ?? "", values };
}
