// The files of /etc/pve, other than the containers' configs.
import { encodeComment, writeSections } from "./section-files";
import { LAB, readState, VERSIONS, type Bridge, type State, type Storage } from "./state";
import { listFolder, readLines, readText, writeAtomically } from "./system";

export const PVE = `${LAB}/pve`;

export interface Guest {
  id: number;
  node: string;
  type: "lxc" | "qemu";
}

export function guestFile({ id, node, type }: Guest): string {
  return `${PVE}/nodes/${node}/${type === "lxc" ? "lxc" : "qemu-server"}/${id}.conf`;
}

export const firewallFile = (id: number): string => `${PVE}/firewall/${id}.fw`;

export function listGuests(): Guest[] {
  const inFolder = (node: string, folder: string, type: Guest["type"]) =>
    listFolder(`${PVE}/nodes/${node}/${folder}`)
      .filter((file) => /^\d+\.conf$/.test(file))
      .map((file) => ({ id: parseInt(file), node, type }));
  return listFolder(`${PVE}/nodes`)
    .flatMap((node) => [...inFolder(node, "lxc", "lxc"), ...inFolder(node, "qemu-server", "qemu")])
    .sort((a, b) => a.id - b.id);
}

export const findGuest = (id: number): Guest | undefined => listGuests().find((guest) => guest.id === id);

/** Call with the cluster lock, after a guest came, went or moved. */
export function publishGuests(): void {
  const version = Number(/"version": (\d+)/.exec(readText(`${PVE}/.vmlist`))?.[1] ?? 0) + 1;
  const ids = listGuests().map(
    ({ id, node, type }) => `"${id}": { "node": "${node}", "type": "${type}", "version": 1 }`,
  );
  const list = ids.length > 0 ? `,\n"ids": {\n${ids.join(",\n")}}\n` : "";
  writeAtomically(`${PVE}/.vmlist`, `{\n"version": ${version}${list}\n}\n`);
}

function storageSection({ name, type, content, enabled, nodes, keepLast }: Storage): string {
  const place = {
    dir: [`path ${name === "local" ? "/var/lib/vz" : `/mnt/pve/${name}`}`],
    nfs: [`export /export/${name}`, `path /mnt/pve/${name}`, "server 192.0.2.1"],
    lvm: [`vgname ${name}`],
    lvmthin: ["thinpool data", "vgname pve"],
    zfspool: [`pool rpool/${name}`],
    rbd: [`pool ${name}`],
    pbs: [`datastore ${name}`, "server 192.0.2.1"],
  }[type];
  const limits = [...(enabled === false ? ["disable"] : []), ...(nodes ? [`nodes ${nodes.join()}`] : [])];
  if (keepLast) limits.push(`prune-backups keep-last=${keepLast}`);
  return `${type}: ${name}\n${[...place, `content ${content.join()}`, ...limits].map((line) => `\t${line}\n`).join("")}`;
}

function publishVnets(vnets: Bridge[]): void {
  if (vnets.length === 0) return;
  const valuesOf = ({ vlanAware }: Bridge) => ({ zone: "lab", ...(vlanAware ? { vlanaware: "1" } : {}) });
  writeSections(`${PVE}/sdn/zones.cfg`, [{ type: "simple", id: "lab", values: { ipam: "pve" } }]);
  writeSections(
    `${PVE}/sdn/vnets.cfg`,
    vnets.map((vnet) => ({ type: "vnet", id: vnet.name, values: valuesOf(vnet) })),
  );
}

/** Each node has this file in dpkg's journal, which `dpkg-query` reads on top of its database. */
function publishPackages(version: State["version"]): void {
  const { manager, container, common } = VERSIONS[version];
  const entries = Object.entries({ "pve-manager": manager, "pve-container": container, "libpve-common-perl": common });
  const rest = "Status: install ok installed\nArchitecture: all\nMaintainer: lab\nDescription: stand-in\n\n";
  writeAtomically(
    `${LAB}/packages`,
    entries.map(([name, number]) => `Package: ${name}\nVersion: ${number}\n${rest}`).join(""),
  );
}

/** Writes the files that mirror the lab's state. */
export function publishState(): void {
  const { nodes, quorate, storages, bridges, version } = readState();
  publishPackages(version);
  publishVnets(bridges.filter(({ vnet }) => vnet));
  writeAtomically(`${PVE}/storage.cfg`, storages.map(storageSection).join("\n"));
  const members = nodes.map(
    ({ name, ip, online }, i) => `  "${name}": { "id": ${i + 1}, "online": ${Number(online)}, "ip": "${ip}"}`,
  );
  const cluster = `"version": 4,
"cluster": { "name": "lab", "version": 2, "nodes": ${nodes.length}, "quorate": ${Number(quorate)} },
"nodelist": {\n${members.join(",\n")}\n  }`;
  // A single node that can lose quorum is a cluster of one.
  const body = nodes.length > 1 || !quorate ? cluster : '"version": 0';
  for (const { name } of nodes)
    writeAtomically(`${LAB}/nodes/${name}/members`, `{\n"nodename": "${name}",\n${body}\n}\n`);
}

/** A line of datacenter.cfg, such as `next-id: lower=100,upper=200`. */
export function datacenterOption(key: string): string {
  const line = readLines(`${PVE}/datacenter.cfg`).find((candidate) => candidate.startsWith(`${key}:`));
  return line?.slice(key.length + 1).trim() ?? "";
}

const USER_KINDS = ["user", "token", "group", "pool", "role", "acl"];

/** The fields of each line of user.cfg that starts with `kind`. */
export function userEntries(kind: string): string[][] {
  const lines = readLines(`${PVE}/user.cfg`).filter((line) => line.startsWith(`${kind}:`));
  return lines.map((line) => line.replace(/:$/, "").split(":").slice(1));
}

/** Call with the cluster lock. */
export function writeUserEntries(kind: string, entries: string[][]): void {
  const linesOf = (name: string) =>
    (name === kind ? entries : userEntries(name)).map((f) => `${name}:${f.join(":")}:\n`);
  writeAtomically(`${PVE}/user.cfg`, USER_KINDS.flatMap(linesOf).join(""));
}

export interface Pool {
  name: string;
  comment: string;
  members: number[];
}

export function readPools(): Pool[] {
  return userEntries("pool").map(([name = "", comment = "", members = ""]) => ({
    name,
    comment: decodeURIComponent(comment),
    members: members.split(",").filter(Boolean).map(Number),
  }));
}

/** Call with the cluster lock. */
export function writePools(pools: Pool[]): void {
  const fields = ({ name, comment, members }: Pool) => [name, encodeComment(comment), members.toSorted().join(), ""];
  writeUserEntries("pool", pools.map(fields));
}

/** Puts a guest in one pool, or in none. Call with the cluster lock. */
export function assignPool(id: number, name?: string): void {
  const pools = readPools();
  for (const pool of pools)
    pool.members = [...pool.members.filter((m) => m !== id), ...(pool.name === name ? [id] : [])];
  writePools(pools);
}
