// What the tools report about the node and the cluster.
import { createHash } from "node:crypto";
import fs from "node:fs";
import { datacenterOption, findGuest, guestFile, listGuests, readPools, type Guest } from "../cluster-files";
import { serviceStatus } from "../ha-files";
import { GATEWAY, GIB, isOnNode, readState, VERSIONS } from "../state";
import { listFolder, readText } from "../system";
import { listBackups } from "./archives";
import { readQuietly, summary, type Json } from "./guest-views";
import { complain, ParameterError, THIS_NODE } from "./output";
import { splitList, type Values } from "./rules";
import { holdsFiles, isShared, listVolumes, templateFolder, usableStorage, usedBytes } from "./storage";

const STATISTICS_LAG_MS = 10_000;
const INDEX_FILE = "/var/lib/pve-manager/apl-info/download.proxmox.com";
export const TEMPLATE_BYTES = 129_954_319;

export function versionView(): Json {
  const version = VERSIONS[readState().version].manager;
  return { release: version.replace(/\.\d+$/, ""), repoid: "0123456789abcdef", version };
}

export function nextId({ vmid }: Values): string {
  const taken = new Set(listGuests().map(({ id }) => id));
  if (vmid && taken.has(Number(vmid))) throw new ParameterError({ vmid: `VM ${vmid} already exists` });
  if (vmid) return vmid;
  const range = datacenterOption("next-id");
  const lower = Number(/lower=(\d+)/.exec(range)?.[1] ?? 100);
  const upper = Number(/upper=(\d+)/.exec(range)?.[1] ?? 1000000);
  for (let id = lower; id < upper; id++) if (!taken.has(id)) return String(id);
  throw new Error(`unable to get any free VMID in range [${lower}, ${upper}]`);
}

export function clusterStatusView(): Json[] {
  const { nodes, quorate } = readState();
  const clustered = nodes.length > 1 || !quorate;
  const cluster = { id: "cluster", name: "lab", nodes: nodes.length, quorate: Number(quorate), version: 2 };
  const members = nodes.map(({ name, ip, online }, index) => ({
    ...{ id: `node/${name}`, type: "node", name, ip, level: "" },
    ...{ local: Number(name === THIS_NODE), nodeid: clustered ? index + 1 : 0, online: Number(online) },
  }));
  return clustered ? [{ ...cluster, type: "cluster" }, ...members] : members;
}

const summaryOf = (guest: Guest): Json => summary(readQuietly(guest.id, readText(guestFile(guest))), guest.node);

export function containersView(): Json[] {
  return listGuests()
    .filter(({ node, type }) => node === THIS_NODE && type === "lxc")
    .map(summaryOf);
}

export function resourcesView(): Json[] {
  const { nodes, storages } = readState();
  const pools = readPools();
  const volumes = nodes.flatMap(({ name }) => storages.flatMap((storage) => listVolumes(storage, name)));
  return listGuests().map((guest) => {
    const { id, node, type } = guest;
    const pool = pools.find(({ members }) => members.includes(id))?.name;
    const known = { id: `${type}/${id}`, vmid: id, node, type, pool, hastate: serviceStatus(id)?.state };
    const born = Math.min(...volumes.filter(({ owner }) => owner === id).map(({ ctime }) => ctime * 1000));
    const isNew = Number.isFinite(born) && Date.now() - born < STATISTICS_LAG_MS;
    if (isNew || !nodes.find(({ name }) => name === node)?.online) return { ...known, status: "unknown" };
    const { cpus, swap, maxswap, ...statistics } = summaryOf(guest);
    return { ...statistics, ...known, maxcpu: cpus, template: statistics.template ?? 0 };
  });
}

export function storagesView({ content, storage: only, enabled: onlyEnabled }: Values): Json[] {
  return readState().storages.flatMap((storage) => {
    const enabled = storage.enabled !== false && isOnNode(storage, THIS_NODE);
    if ((only && only !== storage.name) || (!enabled && (content || onlyEnabled === "1"))) return [];
    if (content && !splitList(content).some((kind) => storage.content.includes(kind))) return [];
    const active = enabled && storage.active !== false;
    if (enabled && !active) complain(`storage '${storage.name}' is not online`);
    const total = active ? storage.sizeGiB * GIB : 0;
    const used = Math.min(total, usedBytes(storage));
    return {
      ...{ storage: storage.name, type: storage.type, content: storage.content.join() },
      ...{ active: Number(active), enabled: Number(enabled), shared: Number(isShared(storage)) },
      ...{ total, used, avail: total - used, used_fraction: active ? used / total : undefined },
    };
  });
}

export function contentView({ storage: name = "", content, vmid }: Values): Json[] {
  const storage = usableStorage(name);
  const files = holdsFiles(storage) && storage.content.includes("vztmpl") ? listFolder(templateFolder(storage)) : [];
  const templates = files
    .filter((file) => /\.tar\.(gz|xz|zst)$/.test(file))
    .map((file) => ({
      ...{ volid: `${name}:vztmpl/${file}`, content: "vztmpl", format: `t${file.split(".").pop()}` },
      ...{ size: TEMPLATE_BYTES, ctime: Math.floor(fs.statSync(`${templateFolder(storage)}/${file}`).mtimeMs / 1000) },
    }));
  const disks = listVolumes(storage).map(({ volid, owner, size, ctime }) => ({
    ...{ volid, vmid: owner, size, ctime: storage.type.startsWith("lvm") ? String(ctime) : ctime },
    content: findGuest(owner)?.type === "lxc" ? "rootdir" : "images",
    format: storage.type === "zfspool" ? "subvol" : "raw",
  }));
  const items: Json[] = [...listBackups(storage).map((backup) => ({ ...backup })), ...templates, ...disks];
  return items.filter((item) => (!content || item.content === content) && (!vmid || item.vmid === Number(vmid)));
}

export function networkView({ type }: Values): Json[] {
  const { bridges, nodes } = readState();
  const address = nodes.find(({ name }) => name === THIS_NODE)!.ip;
  const common = { active: 1, autostart: 1, families: ["inet"], method: "manual", priority: 4 };
  const own = { method: "static", address, netmask: "24", cidr: `${address}/24`, gateway: GATEWAY };
  const listed = bridges.filter((bridge) => isOnNode(bridge, THIS_NODE) && (!bridge.vnet || type === "any_bridge"));
  const rows = listed.map(({ name: iface, vnet, vlanAware, mtu }) => {
    if (vnet) return { iface, type: "vnet", active: "1", comments: null, ipam: 1, vlanaware: vlanAware ? 1 : 0 };
    const options = { bridge_vlan_aware: vlanAware ? 1 : undefined, mtu: mtu?.toString() };
    return { ...common, ...options, ...(iface === "vmbr0" ? own : {}), iface, type: "bridge", bridge_ports: "eno1" };
  });
  return type ? rows : [...rows, { ...common, iface: "eno1", type: "eth" }];
}

export function templateIndexView(): Values[] {
  const { templateIndex, indexFetched } = readState();
  if (!indexFetched) complain(`unable to open file '${INDEX_FILE}' - No such file or directory`);
  return (indexFetched ? templateIndex : []).map((template) => {
    const [name = "", version = "", architecture = ""] = template.replace(/\.tar\.\w+$/, "").split("_");
    const checksum = (algorithm: string) => createHash(algorithm).update(template).digest("hex");
    const source = `http://${GATEWAY}/images`;
    return {
      ...{ template, package: name, version, architecture, os: name.replace(/(-[a-z]+)+$/, "") },
      ...{ section: "system", type: "lxc", source, location: `${source}/system/${template}`, infopage: source },
      ...{
        sha512sum: checksum("sha512"),
        md5sum: checksum("md5"),
        headline: name,
        description: name,
        maintainer: "lab",
      },
    };
  });
}
