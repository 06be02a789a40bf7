import { ExitCode, HelperError } from "../errors";
import { exceptionsIn, findMount, stagingPath, type ContainerSpec, type Memory } from "../model";
import { volumesToStage } from "../plan";
import { formatProperties, isOn, limitOf, parseVolume } from "../proxmox";
import type { Guest, RawLine } from "../proxmox";
import { backUp } from "./backup";
import { prepareBlueprint } from "./blueprint";
import type { Container } from "./container";
import { lookAtFolders } from "./mount-update";
import { freeHint, makeRootDisk, swapDisks } from "./new-disks";

export const BY_HAND = "If you finished the install yourself, set `installedByHand: true`.";

function requireUnprotected({ ctid, config, node }: Guest): void {
  if (!isOn(config.values.protection)) return;
  throw new HelperError(
    ExitCode.notPermitted,
    `The installer broke off earlier, and container ${ctid} is protected in Proxmox, so it got no fresh root disk.`,
    {
      phase: "install",
      remedy: `${BY_HAND}\nTo run the installer again, lift the protection on node ${node}: pct set ${ctid} --protection 0`,
    },
  );
}

/** The lines that put volumes without files aside again, so that the installer makes their folders anew. */
async function restagedMounts(container: Container, spec: ContainerSpec): Promise<RawLine[]> {
  const mounts = volumesToStage(spec).flatMap((path) => findMount(container.guest.config.values, path) ?? []);
  const folders = await lookAtFolders(
    container,
    mounts.map(({ path }) => path),
  );
  return mounts
    .filter((_, index) => folders[index]?.kind === "plain" || folders[index]?.kind === "own")
    .map(({ slot, path, volume }) => [
      slot,
      formatProperties({ ...volume.properties, mp: stagingPath(path), ro: undefined }, "volume"),
    ]);
}

/**
 * Gives a container whose first installer broke off a fresh root disk, since installers are not safe to run twice.
 * Nothing else of its config changes, and the old disk stays: its owner may have worked on it.
 */
export async function rebuild(container: Container, spec: ContainerSpec, memory: Memory): Promise<void> {
  const { op } = container;
  requireUnprotected(await container.reload());
  const { node, config } = container.guest;
  const disk = Math.max(spec.settings.disk ?? 0, limitOf(parseVolume(config.values.rootfs)));
  const sized = { ...spec, settings: { ...spec.settings, disk } };
  const blueprint = await prepareBlueprint(op, await op.cluster.inventory(), node, sized, memory, {
    guest: container.guest,
    gets: "root disk",
  });
  if (spec.backupTo !== undefined) await backUp(container, spec.backupTo, "rebuild");
  op.report.status("making a fresh root disk");
  const fresh = await makeRootDisk(
    container,
    sized,
    { ...blueprint, choices: { ...blueprint.choices, gpu: {} } },
    exceptionsIn(config),
  );
  const restaged = await restagedMounts(container, spec);

  await container.shutDown();
  requireUnprotected(container.guest);
  const detached = await swapDisks(container, [fresh], restaged);
  op.report.warn(
    `The installer broke off earlier, so it runs again on a fresh root disk. ${freeHint(container, detached)}`,
  );
}
