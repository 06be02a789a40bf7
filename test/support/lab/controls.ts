// Changes to the nodes and their network. `reset` undoes them all.
import { publishState } from "../../lab/cluster-files";
import { writeDefaults } from "../../lab/host/defaults";
import { createBridge, forgetNeighbours, ip, serveDhcp, uplink, type Dhcp } from "../../lab/host/lan";
import { killNodes, startNodes } from "../../lab/host/nodes";
import { storeTemplate } from "../../lab/node/pveam";
import { templateFolder, usableStorage } from "../../lab/node/storage";
import { changeState, readState, type Bridge, type State, type Storage } from "../../lab/state";
import { remove } from "../../lab/system";
import { onNode } from "./shell";

export const nodes = (): string[] => readState().nodes.map(({ name }) => name);

/** Gives fresh nodes with the same addresses and keys: no guests, files, processes, faults or log entries. */
export function reset(): void {
  killNodes();
  writeDefaults(nodes().length);
  startNodes();
}

function change(edit: (state: State) => unknown): void {
  changeState(edit);
  publishState();
}

function named<T extends { name: string }>(items: T[], name: string): T {
  const item = items.find((candidate) => candidate.name === name);
  if (!item) throw new Error(`The lab has no '${name}'.`);
  return item;
}

/** Default: 100 GiB of LVM-thin for containers' disks. */
export function addStorage(name: string, facts: Partial<Storage> = {}): void {
  change(({ storages }) =>
    storages.push({ name, type: "lvmthin", content: ["rootdir", "images"], sizeGiB: 100, ...facts }),
  );
}

export function changeStorage(name: string, facts: Partial<Storage>): void {
  change(({ storages }) => Object.assign(named(storages, name), facts));
}

export function removeStorage(name: string): void {
  change(({ storages }) => storages.splice(storages.indexOf(named(storages, name)), 1));
}

/** The next growths of an ext4 file system fail, after `pct resize` has grown the volume and written its size. */
export const failGrowth = (times = 1): void => change((state) => (state.growthFailures = Math.min(times, 1e9)));

/** Replaces the templates that a storage holds with these file names. */
export function setTemplates(files: string[], { storage = "local", node = "pve" } = {}): void {
  remove(templateFolder(usableStorage(storage, node), node));
  for (const file of files) storeTemplate(usableStorage(storage, node), file, node);
}

/** Replaces the file names that `pveam` offers. */
export const setTemplateIndex = (files: string[]): void => change((state) => (state.templateIndex = files));

/** Nothing is on offer until a `pveam update` succeeds, as on a node that was never online. */
export const dropTemplateIndex = (): void => change((state) => (state.indexFetched = false));

export const failTemplateUpdates = (fail = true): void => change((state) => (state.indexReachable = !fail));

/** "8" is 8.4. The older ones refuse Debian 13, and leave `%` in notes unescaped. */
export const setVersion = (version: State["version"]): void => change((state) => (state.version = version));

export function addBridge(name: string, facts: Partial<Bridge> = {}): void {
  createBridge({ name, ...facts });
  change(({ bridges }) => bridges.push({ name, ...facts }));
}

export const setDhcp = (mode: Dhcp): void => serveDhcp(mode);

/** The node's /etc/resolv.conf, which a container without `nameserver` is given at each start. */
export function setNodeResolver(servers: string[], { search = "lab.test", node = "pve" } = {}): void {
  const lines = [`search ${search}`, ...servers.map((server) => `nameserver ${server}`)];
  onNode("cat >/etc/resolv.conf", { node, input: `${lines.join("\n")}\n` });
}

/** A character device that reads and writes like /dev/null, such as /dev/dri/renderD128. */
export function addDevice(path: string, { node = "pve", group = "root" } = {}): void {
  onNode(`mkdir -p "$(dirname '${path}')" && mknod -m 660 '${path}' c 1 3 && chgrp '${group}' '${path}'`, { node });
}

export function addGpu(node = "pve"): void {
  for (const name of ["card0", "renderD128"]) addDevice(`/dev/dri/${name}`, { node, group: "video" });
}

/** Pulls a node's cable, or plugs it in again. The other node keeps its quorum. */
export function setNodeOnline(name: string, online: boolean): void {
  change((state) => (named(state.nodes, name).online = online));
  ip([`link set ${uplink(name, "vmbr0")} ${online ? "up" : "down"}`]);
  forgetNeighbours();
}

/** Without quorum /etc/pve can be read and not written. */
export function setQuorum(quorate: boolean): void {
  change((state) => (state.quorate = quorate));
  for (const node of nodes()) {
    onNode(`for f in nodes firewall ha; do mount -o remount,bind,${quorate ? "rw" : "ro"} /etc/pve/$f; done`, { node });
  }
}
