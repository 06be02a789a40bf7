import { ExitCode, type HelperError } from "../../errors";
import { liesIn, type NodeChoices } from "../../model";
import type { Folder } from "../../proxmox";
import { volumesToStage } from "../config/edit";
import { coversAnother, liesInBind, stagedMounts } from "../config/mounts";
import { newMounts } from "../config/options";
import { requireInterruptible } from "../gates/stop";
import { isFirstUp } from "../scope";
import { ask, guestOf, hasInstalled, isRunning, refusal, type Situation } from "../situation";
import type { Checked } from "./node-check";

const refuse = (problem: string, remedy: string): HelperError =>
  refusal(ExitCode.invalidInput, problem, `${remedy} Nothing was changed.`);

function requireMountable(path: string, { kind, link }: Folder): void {
  if (kind === "file") throw refuse(`There is a file in the way of the mount at ${path}.`, "Choose another `path`.");
  if (kind !== "link") return;
  throw refuse(
    `Proxmox mounts nothing at ${path}, since ${link} is a symbolic link inside the container.`,
    `Set \`path\` to what \`realpath -m ${path}\` prints there.`,
  );
}

/** Refuses mounts that cannot work. Gives the new volumes that must receive their folders' files. */
export function checkNewMounts(
  s: Situation,
  paths: string[],
  kept: NodeChoices["volumes"] = {},
): Checked<{ staged: string[] }> {
  const { spec } = s.desired;
  const { values } = guestOf(s).config;
  const additions = newMounts(s, paths);
  const folders = additions.length > 0 ? ask(s, { about: "folders", paths: additions }) : [];
  const warnings: string[] = [];
  const staged = additions.filter((path, index) => {
    // Inside a mount that comes or goes, today's folder says nothing of tomorrow's.
    const isInFlux = paths.some((other) => liesIn(path, other) && (additions.includes(other) || !spec.mounts?.[other]));
    const folder = isInFlux ? undefined : folders[index];
    const takesFiles = spec.mounts?.[path]?.size !== undefined && !kept[path] && !liesInBind(s, path, paths);
    if (folder) requireMountable(path, folder);
    if (folder?.kind === "files" && !takesFiles && !isFirstUp(s) && !coversAnother(values, path)) {
      if (kept[path] !== undefined)
        throw refuse(
          `Both the folder ${path} and its detached volume ${kept[path]} may hold data, and the volume would hide the folder's.`,
          "Move the folder's files away inside the container, then run `pulumi up` again.",
        );
      warnings.push(`The mount at ${path} covers the files that are there. They show again once it is removed.`);
    }
    if (!hasInstalled(s)) return takesFiles && volumesToStage(spec).includes(path);
    return takesFiles && folder?.kind !== "absent" && folder?.kind !== "plain";
  });
  const [hiding] = [...staged, ...additions.filter((path) => coversAnother(values, path)), ...stagedMounts(s, paths)];
  if (hiding !== undefined && isRunning(s))
    requireInterruptible(s, "a change", `The mount at ${hiding} would hide what is there now. Mending that`);
  return { staged, warnings };
}
