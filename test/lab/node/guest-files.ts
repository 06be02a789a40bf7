// The files that the node writes into a container.
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { readLines, readText, remove, run } from "../system";
import { numbered, type Config } from "./config-file";
import { rootId } from "./id-maps";
import { print } from "./output";
import { splitList, type Values } from "./rules";
import { NET } from "./schema";

export { rootId };
export const rootFolder = ({ id }: Config): string => `/var/lib/lxc/${id}/rootfs`;
const hostnameOf = ({ values }: Config): string => values.hostname ?? "localhost";
const section = (lines: string[]): string => ["# --- BEGIN PVE ---", ...lines, "# --- END PVE ---", ""].join("\n");

function makeFolder(config: Config, folder: string, mode = 0o755): void {
  const target = rootFolder(config) + folder;
  if (fs.existsSync(target)) return;
  makeFolder(config, path.dirname(folder));
  fs.mkdirSync(target, { mode });
  fs.chownSync(target, rootId(config), rootId(config));
}

/** Replaces a file with whatever `make` puts there, unless the guest has a `.pve-ignore.NAME` beside it. */
function replace(config: Config, file: string, make: (target: string) => void): void {
  const target = rootFolder(config) + file;
  if (fs.existsSync(`${path.dirname(target)}/.pve-ignore.${path.basename(target)}`)) return;
  remove(target);
  make(target);
  fs.lchownSync(target, rootId(config), rootId(config));
}

function write(config: Config, file: string, text: string, mode = 0o644): void {
  replace(config, file, (target) => fs.writeFileSync(target, text, { mode }));
}

function stanza(name: string, family: string, address?: string, gateway?: string): string[] {
  if (!address) return [];
  if (!address.includes("/")) return [`iface ${name} ${family} ${address}`, ""];
  return [`iface ${name} ${family} static`, `\taddress ${address}`, ...(gateway ? [`\tgateway ${gateway}`] : []), ""];
}

const networks = (config: Config): Values[] => numbered(config.values, "net").map(([, value]) => NET.parse(value));

export function writeInterfaces(config: Config): void {
  const stanzas = networks(config).flatMap(({ name = "", ip, gw, ip6, gw6 }) =>
    ip || ip6 ? [`auto ${name}`, ...stanza(name, "inet", ip, gw), ...stanza(name, "inet6", ip6, gw6)] : [],
  );
  write(config, "/etc/network/interfaces", ["auto lo", "iface lo inet loopback", "", ...stanzas].join("\n"));
}

function writeNames(config: Config): void {
  const { values } = config;
  const ofNode = (key: string) =>
    readLines("/etc/resolv.conf").flatMap((line) => (line.startsWith(key) ? splitList(line).slice(1) : []));
  const domains = values.searchdomain ? splitList(values.searchdomain) : ofNode("search");
  const servers = values.nameserver ? splitList(values.nameserver) : ofNode("nameserver").slice(0, 3);
  const search = domains.length > 0 ? [`search ${domains.join(" ")}`] : [];
  write(config, "/etc/resolv.conf", section([...search, ...servers.map((server) => `nameserver ${server}`)]));

  const hostname = hostnameOf(config);
  const short = hostname.split(".")[0]!;
  const full = hostname.includes(".") || !domains[0] ? hostname : `${hostname}.${domains[0]}`;
  const address = networks(config).find(({ ip }) => ip?.includes("/"))?.ip ?? "127.0.1.1";
  const own = readText(`${rootFolder(config)}/etc/hosts`).replace(/# --- BEGIN PVE[^]*END PVE ---\n/, "");
  const entry = `${address.split("/")[0]} ${[...new Set([full, short])].join(" ")}`;
  write(config, "/etc/hosts", (own || "127.0.0.1\tlocalhost\n::1\tlocalhost ip6-localhost\n") + section([entry]));
  write(config, "/etc/hostname", `${short}\n`);
}

function writeTimezone(config: Config): void {
  const { timezone } = config.values;
  if (!timezone) return;
  const zone = timezone === "host" ? fs.readlinkSync("/etc/localtime").replace(/.*zoneinfo\//, "") : timezone;
  replace(config, "/etc/localtime", (target) => fs.symlinkSync(`/usr/share/zoneinfo/${zone}`, target));
  write(config, "/etc/timezone", `${zone}\n`);
}

export function setUpAtStart(config: Config): void {
  writeInterfaces(config);
  writeNames(config);
  writeTimezone(config);
}

function passwordHash(password?: string): string {
  if (password === undefined) return "*";
  if (/^\$[156]\$[\w./]{1,16}\$[\w./]+$/.test(password)) return password;
  return run("openssl", ["passwd", "-6", "-stdin"], { input: `${password}\n` }).trim();
}

export function setUpAtCreate(config: Config, password: string | undefined, keys: string[]): void {
  const root = rootFolder(config);
  setUpAtStart(config);
  write(config, "/etc/machine-id", `${randomBytes(16).toString("hex")}\n`, 0o444);
  const shadow = readText(`${root}/etc/shadow`).replace(/^root:[^:]*/m, () => `root:${passwordHash(password)}`);
  fs.writeFileSync(`${root}/etc/shadow`, shadow);
  if (keys.length > 0) {
    makeFolder(config, "/root/.ssh", 0o700);
    write(config, "/root/.ssh/authorized_keys", section(keys), 0o600);
  }
  // No RSA key: making one would take longer than all the rest.
  for (const type of ["ecdsa", "ed25519"]) {
    const key = `${root}/etc/ssh/ssh_host_${type}_key`;
    print(`Creating SSH host key '${path.basename(key)}' - this may take some time ...`);
    const report = run("ssh-keygen", ["-t", type, "-N", "", "-C", `root@${hostnameOf(config)}`, "-f", key]);
    for (const file of [key, `${key}.pub`]) fs.chownSync(file, rootId(config), rootId(config));
    print(`done: ${/^SHA256:.*/m.exec(report)?.[0]}`);
  }
}
