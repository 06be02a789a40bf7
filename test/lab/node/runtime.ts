// Starts and stops real LXC containers.
import fs from "node:fs";
import { LAB, since } from "../state";
import { readText, remove, run, succeeds, waitUntil } from "../system";
import { numbered, type Config } from "./config-file";
import { rootFolder, rootId, setUpAtStart, UNPRIVILEGED_ROOT } from "./guest-files";
import { copyDevice, deviceFolder, DEVICES_IN_GUEST, mountAll, unmountAll } from "./mounts";
import { connect, hostInterface, requireBridge, unplugNetwork } from "./network";
import { notModelled, print, taskWarning, THIS_NODE } from "./output";
import { FEATURES, NET, ROOTFS } from "./schema";

const cgroup = (id: number, node: string): string => `${LAB}/cgroup/${node}/lxc.payload.${id}`;

export function isRunning(id: number, node = THIS_NODE): boolean {
  return readText(`${cgroup(id, node)}/cgroup.events`).includes("populated 1");
}

export const initPid = (id: number): string => run("lxc-info", ["-n", String(id), "-p", "-H"]).trim();

export function warnAboutNesting({ values }: Config): void {
  if (since("6.0.19") && FEATURES.parse(values.features ?? "").nesting !== "1") {
    taskWarning("Systemd 257 detected. You may need to enable nesting.");
  }
}

function networkLines({ id, values }: Config): string[] {
  return numbered(values, "net").flatMap(([key, value], index) => {
    const { name, bridge, hwaddr, mtu } = NET.parse(value);
    const bridgeMtu = requireBridge(bridge);
    const settings = { type: "veth", "veth.pair": hostInterface(id, key), link: bridge, name, hwaddr };
    return Object.entries({ ...settings, mtu: mtu ?? bridgeMtu })
      .filter(([, setting]) => setting)
      .map(([option, setting]) => `lxc.net.${index}.${option} = ${setting}`);
  });
}

const bindLine = (source: string, target: string, kind: string): string =>
  `lxc.mount.entry = ${source} ${target.slice(1)} none bind,create=${kind} 0 0`;

function lxcConfig(config: Config): string {
  const { values, raw } = config;
  const unprivileged = rootId(config) !== 0;
  if (raw.some(([key]) => key === "lxc.idmap")) throw notModelled("starting a container with its own lxc.idmap");
  const devices = numbered(values, "dev").map(([key, value]) => copyDevice(config, key, value));
  const lines = [
    "lxc.include = /usr/share/lxc/config/common.conf",
    ...(unprivileged ? ["lxc.include = /usr/share/lxc/config/userns.conf"] : []),
    ...(unprivileged ? ["u", "g"].map((kind) => `lxc.idmap = ${kind} 0 ${UNPRIVILEGED_ROOT} 65536`) : []),
    // Else one raw line that allows a device would forbid all the others, which it does not on a real node.
    ...(unprivileged ? ["lxc.cgroup2.devices.allow = a"] : []),
    "lxc.apparmor.profile = unconfined",
    "lxc.tty.max = 0",
    "lxc.signal.halt = SIGRTMIN+3",
    `lxc.uts.name = ${values.hostname ?? "localhost"}`,
    `lxc.rootfs.path = dir:${rootFolder(config)}`,
    ...(ROOTFS.parse(values.rootfs ?? "").ro === "1" ? ["lxc.rootfs.options = ro"] : []),
    ...networkLines(config),
    ...(FEATURES.parse(values.features ?? "").fuse === "1" ? [bindLine("/dev/fuse", "/dev/fuse", "file")] : []),
    bindLine(deviceFolder(config), DEVICES_IN_GUEST, "dir"),
    ...devices.map(({ file, path }) => bindLine(file, path, "file")),
    ...(unprivileged ? [] : devices.map(({ access }) => `lxc.cgroup2.devices.allow = ${access}`)),
    // The LXC of Debian 12 knows only the older spelling.
    ...raw.map(([key, value]) => `${key.replace("environment.runtime", "environment")} = ${value}`),
  ];
  return `${lines.join("\n")}\n`;
}

export function start(config: Config): void {
  const { id, values } = config;
  const folder = `/var/lib/lxc/${id}`;
  if (values.template === "1") throw new Error("you can't start a CT if it's a template");
  fs.mkdirSync(deviceFolder(config), { recursive: true });
  fs.writeFileSync(`${folder}/config`, lxcConfig(config));
  warnAboutNesting(config);
  remove(`${folder}/log`);
  try {
    if (values.arch === "arm64") throw new Error('Exec format error - Failed to exec "/sbin/init"');
    mountAll(config);
    setUpAtStart(config);
    run("lxc-start", ["-n", String(id), "-o", `${folder}/log`], { stdio: "ignore", env: { PATH: process.env.PATH } });
  } catch (error) {
    unmountAll(config);
    print(readText(`${folder}/log`).trim() || (error as Error).message);
    throw new Error(`startup for container '${id}' failed`, { cause: error });
  }
  for (const [key, value] of numbered(values, "net")) {
    if (NET.parse(value).link_down === "1") connect(id, key, NET.parse(value));
  }
}

/** Kills the container; with `timeoutSeconds`, asks it to shut down first. */
export function stop(config: Config, timeoutSeconds = 0, killAfterTimeout = true): void {
  const { id } = config;
  const name = ["-n", String(id)];
  // An init that has only just started misses the signal, so it is repeated.
  for (let second = 0; second < timeoutSeconds && isRunning(id); second++) {
    succeeds("lxc-stop", [...name, "--nokill", "--timeout", "1"]);
  }
  if (isRunning(id) && !killAfterTimeout) throw new Error("container did not stop");
  succeeds("lxc-stop", [...name, "--kill"]);
  const isGone = () => !fs.existsSync(cgroup(id, THIS_NODE)) && !readText("/proc/net/unix").includes(`/${id}/command`);
  waitUntil(`container ${id} is gone`, isGone);
  for (const [key] of numbered(config.values, "net")) unplugNetwork(id, key);
  unmountAll(config);
}
