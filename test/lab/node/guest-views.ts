// What `pct` and `pvesh` report about one container.
import fs from "node:fs";
import { isManaged, serviceStatus } from "../ha-files";
import { since } from "../state";
import { run } from "../system";
import { isRunning } from "./cgroups";
import { parseConfig, readConfig, type Config } from "./config-file";
import { THIS_NODE } from "./output";
import { splitList, type Values } from "./rules";
import { initPid } from "./runtime";
import { MOUNT, NUMERIC_KEYS } from "./schema";
import { requireSnapshot } from "./snapshots";
import { parseSize } from "./storage";

export type Json = Record<string, unknown>;

const typed = (key: string, value?: string) => (value && NUMERIC_KEYS.test(key) ? Number(value) : value);

/** Pending changes look applied unless `current` is given. */
export function configView({ vmid, current, snapshot }: Values): Json {
  const config = readConfig(Number(vmid));
  const { values, raw } = snapshot ? requireSnapshot(config, snapshot) : config;
  const { delete: deleted, ...pending } = snapshot || current === "1" ? ({} as Values) : config.pending;
  const entries = Object.entries({ ...values, ...pending }).filter(([key]) => !splitList(deleted).includes(key));
  const shown = Object.fromEntries(entries.map(([key, value]) => [key, typed(key, value)]));
  return { ...shown, digest: config.digest, lxc: raw.length > 0 ? raw : undefined };
}

export function pendingView({ vmid }: Values): Json[] {
  const config = readConfig(Number(vmid));
  const values: Values = { ...config.values, digest: config.digest };
  const { delete: deleted, ...pending } = config.pending;
  return Object.keys({ ...values, ...pending }).map((key) => ({
    key,
    value: typed(key, values[key]),
    pending: typed(key, pending[key]),
    delete: splitList(deleted).includes(key) ? 1 : undefined,
  }));
}

/** The lab measures no use of processor, memory, disk or network. */
export function summary({ id, values }: Config, node = THIS_NODE): Json {
  const unmeasured = "cpu mem swap disk uptime netin netout diskread diskwrite".split(" ").map((key) => [key, 0]);
  return {
    ...(Object.fromEntries(unmeasured) as Json),
    vmid: id,
    type: "lxc",
    name: values.hostname ?? `CT${id}`,
    status: isRunning(id, node) ? "running" : "stopped",
    cpus: Number(values.cores ?? 2),
    maxmem: Number(values.memory ?? 512) * 1024 ** 2,
    maxswap: Number(values.swap ?? 0) * 1024 ** 2,
    maxdisk: parseSize(MOUNT.parse(values.rootfs ?? "").size ?? "4G"),
    lock: values.lock,
    tags: values.tags,
    template: typed("template", values.template),
  };
}

/** For listings, which pass over a container that has just been destroyed, and keep quiet about its odd lines. */
export function readQuietly(id: number, text: string): Config {
  return parseConfig(id, text, () => {});
}

export function statusView({ vmid }: Values): Json {
  const config = readConfig(Number(vmid));
  const ha = isManaged(config.id) ? { managed: 1, state: serviceStatus(config.id)?.state } : { managed: 0 };
  const status = { ...summary(config), ha };
  if (!isRunning(config.id)) return status;
  const uptime = Math.floor((Date.now() - fs.statSync(`/var/lib/lxc/${vmid}/config`).mtimeMs) / 1000);
  return { ...status, pid: Number(initPid(config.id)), uptime };
}

interface Link {
  ifname: string;
  address: string;
  addr_info: { family: string; local: string; prefixlen: number }[];
}

export function interfacesView({ vmid }: Values): Json[] | null {
  if (!isRunning(Number(vmid))) return null;
  const links = JSON.parse(run("nsenter", ["-t", initPid(Number(vmid)), "-n", "ip", "-j", "addr"])) as Link[];
  return links.map(({ ifname, address, addr_info: addresses }) => {
    const all = addresses.map((a) => ({ "ip-address": a.local, "ip-address-type": a.family, prefix: a.prefixlen }));
    return {
      name: ifname,
      hwaddr: address,
      ...Object.fromEntries(addresses.map(({ family, local, prefixlen }) => [family, `${local}/${prefixlen}`])),
      ...(since("5.2.6") ? { "hardware-address": address, "ip-addresses": all } : {}),
    };
  });
}
