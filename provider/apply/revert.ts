import { ExitCode, HelperError } from "../errors";
import { mountsIn } from "../model";
import { chooseStorage, commands, isOn, limitOf, parseVolume, storagesOf, type Volume } from "../proxmox";
import type { Container } from "./container";
import { abandonNewDisks, freeHint, makeScratch, MOST_NEW_DISKS, swapDisks, takeDisks } from "./new-disks";

/** The disks that a backup holds, by their keys. */
function savedDisks({ guest: { config } }: Container): [string, Volume][] {
  const volumes = mountsIn(config.current).filter(({ volume }) => volume.storage && isOn(volume.properties.backup));
  return [
    ["rootfs", parseVolume(config.current.rootfs)],
    ...volumes.map(({ slot, volume }): [string, Volume] => [slot, volume]),
  ];
}

/**
 * Gives the container the disks of its own backup, and leaves it stopped. `pct restore --force` would delete today's
 * disks first, also those that the backup lacks. Gives the words for what was done.
 */
export async function revertToBackup(container: Container, archive: string): Promise<string> {
  const { op, guest } = container;
  const disks = savedDisks(container);
  if (disks.length > MOST_NEW_DISKS) {
    const remedy = `Restore ${archive} in Proxmox.`;
    throw new HelperError(ExitCode.snapshot, `It has more than ${MOST_NEW_DISKS} disks.`, { phase: "update", remedy });
  }
  await abandonNewDisks(container);
  op.cluster.forgetStorages();
  const facts = await op.cluster.facts(container.inventory, guest.node);
  const storages = storagesOf(disks.map(([, { id }]) => id));
  for (const name of storages)
    chooseStorage(
      facts,
      "rootdir",
      name,
      disks.reduce((sum, [, disk]) => sum + (disk.storage === name ? limitOf(disk) : 0), 0),
    );
  const content = await op.cluster.content(container.inventory, guest.node, storages);

  const options = disks.map(([slot, disk]) => [
    slot,
    `${disk.storage}:${limitOf(disk)}${slot === "rootfs" ? "" : `,mp=${disk.properties.mp}`}`,
  ]);
  const scratch = await makeScratch(
    container,
    { node: guest.node, leftoverIds: new Set(content.map(({ vmid }) => vmid)) },
    (ctid, description) =>
      commands.restore(ctid, archive, { ...Object.fromEntries(options), description, onboot: "0", protection: "0" }),
  );
  const fresh = await takeDisks(
    container,
    scratch,
    disks.map(([slot]) => slot),
  );
  await container.shutDown();
  const detached = await swapDisks(container, fresh);
  return `The container went back to ${archive}. Binds, and volumes that are not backed up, stayed as they were. ${freeHint(container, detached)}`;
}
