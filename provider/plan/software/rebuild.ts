import { ExitCode } from "../../errors";
import { exceptionsIn, findMount, isInstalledByHand, stagingPath } from "../../model";
import { formatProperties, isOn, limitOf, parseVolume, type RawLine } from "../../proxmox";
import { volumesToStage } from "../config/edit";
import { freeHint, makeRootDisk, swapDisks } from "../creating/new-disks";
import { planFromTemplate } from "../creating/template";
import { backUp } from "../gates/disk-loss";
import { NOT_STOPPED, requireStartable } from "../gates/stop";
import { byHandAdvice } from "../preview/consent";
import { ask, guestOf, last, refusal, stopFirst, tell, type Rule, type Situation } from "../situation";
import { hasBrokenInstall } from "./inside";

function requireConsent(s: Situation): void {
  const { ctid, config, node } = guestOf(s);
  const byHand = `${byHandAdvice(s.desired.spec)}.`;
  if (isOn(config.values.protection)) {
    const problem = `The installer broke off earlier, and container ${ctid} is protected in Proxmox, so it got no fresh root disk.`;
    const remedy = `${byHand}\nTo run the installer again, lift the protection on node ${node}: pct set ${ctid} --protection 0`;
    throw refusal(ExitCode.notPermitted, problem, remedy, "install");
  }
  // For a restored or reclaimed container, preview could only say "create".
  if (!s.memory.isInherited || s.desired.announced.some(({ effect }) => effect === "rebuild")) return;
  const remedy = `The next \`pulumi up\` runs it again on a fresh root disk. ${byHand}`;
  throw refusal(ExitCode.general, "The installer never finished in this container.", remedy, "install");
}

/** The lines that put volumes without files aside again, so that the installer makes their folders anew. */
function restagedMounts(s: Situation): RawLine[] {
  const mounts = volumesToStage(s.desired.spec).flatMap((path) => findMount(guestOf(s).config.values, path) ?? []);
  const folders = mounts.length > 0 ? ask(s, { about: "folders", paths: mounts.map(({ path }) => path) }) : [];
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
export const rebuild: Rule = (s) => {
  const { spec } = s.desired;
  const swapped = last(s, "swapDisks")?.action;
  if (swapped)
    return tell(
      s,
      "warn",
      `The installer broke off earlier, so it runs again on a fresh root disk. ${freeHint(s, swapped.detached)}`,
    );
  if (!hasBrokenInstall(s) || isInstalledByHand(spec, s.memory)) return undefined;
  requireConsent(s);
  const guest = guestOf(s);
  const disk = Math.max(spec.settings.disk ?? 0, limitOf(parseVolume(guest.config.values.rootfs)));
  const sized = { ...spec, settings: { ...spec.settings, disk } };
  const creation = last(s, "planCreation", ["readRecord"])?.action.creation;
  if (!creation) {
    requireStartable(s, NOT_STOPPED);
    return planFromTemplate(s, guest.node, sized, s.memory, { guest, gets: "root disk" });
  }
  const disks = last(s, "makeDisks")?.result?.disks;
  const backup = spec.backupTo === undefined ? undefined : backUp(s, spec.backupTo, "rebuild");
  if (backup || !disks)
    return (
      backup ??
      makeRootDisk(
        sized,
        { ...creation, choices: { ...creation.choices, gpu: {} } },
        ["rootfs"],
        exceptionsIn(guest.config),
      )
    );
  return stopFirst(s, "a rebuild") ?? swapDisks(s, disks, restagedMounts(s));
};
