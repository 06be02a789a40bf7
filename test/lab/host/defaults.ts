import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { publishGuests, publishState, PVE } from "../cluster-files";
import { CRON, CRON_HEADER, JOBS, REPLICATION } from "../jobs";
import { storeTemplate } from "../node/pveam";
import { defaultState, LAB, TEMPLATE, writeState, type Storage } from "../state";
import { listFolder, remove, run, succeeds, writeAtomically } from "../system";
import { EXTRA_PACKAGES } from "./servers";

const empty = (folder: string): void => listFolder(folder).forEach((entry) => remove(`${folder}/${entry}`));

/** Each volume is a mount of its own, which every node must see, whoever made it. This drops those that there are. */
function shareStorageFolder(): void {
  const folder = `${LAB}/storage`;
  fs.mkdirSync(folder, { recursive: true });
  succeeds("umount", ["--lazy", folder]);
  run("mount", ["--bind", "--make-shared", folder, folder]);
}

/** Writes the files of a lab that has no guests. No container may be running. `survivors` keep their backups. */
export function writeDefaults(nodeCount: number, survivors: Storage[] = []): void {
  const state = defaultState(nodeCount);
  state.storages.push(...survivors);
  writeState(state);
  shareStorageFolder();
  for (const name of listFolder(`${LAB}/storage/shared`)) {
    remove(`${LAB}/storage/shared/${name}${survivors.some((storage) => storage.name === name) ? "/volumes" : ""}`);
  }
  for (const { name } of state.nodes) {
    // `local` stays, as the node has it mounted.
    for (const storage of listFolder(`${LAB}/storage/${name}`)) empty(`${LAB}/storage/${name}/${storage}`);
    storeTemplate(state.storages[0]!, TEMPLATE, name);
    for (const kind of ["lxc", "qemu-server"]) {
      fs.mkdirSync(`${PVE}/nodes/${name}/${kind}`, { recursive: true });
      empty(`${PVE}/nodes/${name}/${kind}`);
    }
  }
  for (const folder of ["firewall", "ha", "priv", "sdn"]) {
    fs.mkdirSync(`${PVE}/${folder}`, { recursive: true });
    empty(`${PVE}/${folder}`);
  }
  writeAtomically(`${PVE}/datacenter.cfg`, "keyboard: en-us\n");
  writeAtomically(`${PVE}/user.cfg`, "user:root@pam:1:0:::::\n");
  [JOBS, REPLICATION, EXTRA_PACKAGES].forEach(remove);
  writeAtomically(CRON, CRON_HEADER);
  publishState();
  publishGuests();
  clearLogs();
}

export function makeAuthority(): void {
  const subject = `/CN=Proxmox Virtual Environment/OU=${randomBytes(16).toString("hex")}`;
  const files = ["-keyout", `${LAB}/keys/ca`, "-out", `${PVE}/pve-root-ca.pem`];
  run("openssl", ["req", "-x509", "-newkey", "ed25519", "-nodes", "-subj", subject, ...files]);
}

/** Also drops the planned SSH faults, which count from the start of the log. */
export function clearLogs(): void {
  for (const file of listFolder(`${LAB}/logs`)) {
    if (file.startsWith("fault-")) remove(`${LAB}/logs/${file}`);
    else fs.truncateSync(`${LAB}/logs/${file}`);
  }
}
