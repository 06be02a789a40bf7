import fs from "node:fs";
import { publishGuests, publishState, PVE } from "../cluster-files";
import { storeTemplate } from "../node/pveam";
import { defaultState, LAB, TEMPLATE, writeState } from "../state";
import { listFolder, remove, run, succeeds, writeAtomically } from "../system";

const empty = (folder: string): void => listFolder(folder).forEach((entry) => remove(`${folder}/${entry}`));

/** Each volume is a mount of its own, which every node must see, whoever made it. This drops those that there are. */
function shareStorageFolder(): void {
  const folder = `${LAB}/storage`;
  fs.mkdirSync(folder, { recursive: true });
  succeeds("umount", ["--lazy", folder]);
  run("mount", ["--bind", "--make-shared", folder, folder]);
}

/** Writes the files of a lab that has no guests. No container may be running. */
export function writeDefaults(nodeCount: number): void {
  const state = defaultState(nodeCount);
  writeState(state);
  shareStorageFolder();
  remove(`${LAB}/storage/shared`);
  for (const { name } of state.nodes) {
    // `local` stays, as the node has it mounted.
    for (const storage of listFolder(`${LAB}/storage/${name}`)) empty(`${LAB}/storage/${name}/${storage}`);
    storeTemplate(state.storages[0]!, TEMPLATE, name);
    for (const kind of ["lxc", "qemu-server"]) {
      fs.mkdirSync(`${PVE}/nodes/${name}/${kind}`, { recursive: true });
      empty(`${PVE}/nodes/${name}/${kind}`);
    }
  }
  writeAtomically(`${PVE}/datacenter.cfg`, "keyboard: en-us\n");
  writeAtomically(`${PVE}/user.cfg`, "user:root@pam:1:0:::::\n");
  publishState();
  publishGuests();
  clearLogs();
}

/** Also drops the planned SSH faults, which count from the start of the log. */
export function clearLogs(): void {
  for (const file of listFolder(`${LAB}/logs`)) {
    if (file.startsWith("fault-")) remove(`${LAB}/logs/${file}`);
    else fs.truncateSync(`${LAB}/logs/${file}`);
  }
}
