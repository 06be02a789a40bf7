// Starts and stops real LXC containers.
import fs from "node:fs";
import { since } from "../state";
import { readText, remove, run, succeeds, waitUntil } from "../system";
import { cgroupOf, isRunning } from "./cgroups";
import { numbered, type Config } from "./config-file";
import { copyDevice, deviceFolder, DEVICES_IN_GUEST, requireUncovered } from "./devices";
import { rootFolder, rootId, setUpAtStart } from "./guest-files";
import { hasOwnMap, idMapOf } from "./id-maps";
import { mountAll, unmountAll } from "./mounts";
import { connect, hostInterface, requireBridge, requireVlansAllowed, unplugNetwork } from "./network";
import { isNotModelled, print, taskWarning } from "./output";
import { FEATURES, NET, ROOTFS } from "./schema";

const MAX_HOSTNAME = 64;
const lxcFolder = (id: number): string => `/var/lib/lxc/${id}`;

export const initPid = (id: number): string => run("lxc-info", ["-n", String(id), "-p", "-H"]).trim();

/** LXC's tools read its config at every call, and all of them fail once the hostname in it is too long. */
export function recordHostname({ id, values }: Config): void {
  const file = `${lxcFolder(id)}/config`;
  fs.writeFileSync(file, readText(file).replace(/^(lxc.uts.name = ).*/m, `$1${values.hostname}`));
}

export function requireReachable({ id, values }: Config): void {
  if ((values.hostname ?? "").length > MAX_HOSTNAME) throw new Error(`unable to get PID for CT ${id} (not running?)`);
}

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
  const { values } = config;
  const unprivileged = rootId(config) !== 0;
  const devices = numbered(values, "dev").map(([key, value]) => copyDevice(config, key, value));
  const lines = [
    "lxc.include = /usr/share/lxc/config/common.conf",
    ...(unprivileged ? ["lxc.include = /usr/share/lxc/config/userns.conf"] : []),
    ...(hasOwnMap(config) ? [] : idMapOf(config).map((mapping) => `lxc.idmap = ${mapping.join(" ")}`)),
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
  ];
  return `${lines.join("\n")}\n${rawSection(config)}`;
}

const RAW_SECTION = "# Raw lines\n";

// The LXC of Debian 12 knows only the older spelling of one key.
const rawSection = ({ raw }: Config): string =>
  RAW_SECTION + raw.map(([key, value]) => `${key.replace("environment.runtime", "environment")} = ${value}\n`).join("");

/** Proxmox writes LXC's config anew at each `pct set`, also for a running container, and whatever the lines say. */
export function passOnRawLines(config: Config): void {
  const file = `${lxcFolder(config.id)}/config`;
  fs.writeFileSync(file, readText(file).split(RAW_SECTION)[0] + rawSection(config));
}

/** Proxmox does this in a hook of LXC's, which tells why it failed only when debugging. */
function inHook(failure: string, debug: boolean, work: () => void): void {
  try {
    work();
  } catch (error) {
    const reason = debug || isNotModelled(error) ? [(error as Error).message] : [];
    throw new Error([...reason, "run_buffer: 571 Script exited with status 255", failure].join("\n"), { cause: error });
  }
}

export function start(config: Config, debug = config.values.debug === "1"): void {
  const { id, values } = config;
  const folder = lxcFolder(id);
  if (values.template === "1") throw new Error("you can't start a CT if it's a template");
  if (!values.rootfs) throw new Error("missing 'rootfs' configuration");
  fs.mkdirSync(deviceFolder(config), { recursive: true });
  fs.writeFileSync(`${folder}/config`, lxcConfig(config));
  warnAboutNesting(config);
  remove(`${folder}/log`);
  try {
    if (values.arch === "arm64") throw new Error('Exec format error - Failed to exec "/sbin/init"');
    inHook(`lxc_init: 845 Failed to run lxc.hook.pre-start for container "${id}"`, debug, () => {
      mountAll(config, "running");
      setUpAtStart(config);
    });
    inHook("lxc_create_network_priv: 3466 Success - Failed to create network device", debug, () => {
      for (const [, value] of numbered(values, "net")) requireVlansAllowed(NET.parse(value));
    });
    inHook("lxc_setup: 3948 Failed to run autodev hooks", debug, () => {
      for (const [, value] of numbered(values, "dev")) requireUncovered(config, value);
    });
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
  if (isRunning(id) && (config.values.hostname ?? "").length > MAX_HOSTNAME) throw new Error("container did not stop");
  // An init that has only just started misses the signal, so it is repeated.
  for (let second = 0; second < timeoutSeconds && isRunning(id); second++) {
    succeeds("lxc-stop", [...name, "--nokill", "--timeout", "1"]);
  }
  if (isRunning(id) && !killAfterTimeout) throw new Error("container did not stop");
  succeeds("lxc-stop", [...name, "--kill"]);
  const isGone = () => !fs.existsSync(cgroupOf(id)) && !readText("/proc/net/unix").includes(`/${id}/command`);
  waitUntil(`container ${id} is gone`, isGone);
  for (const [key] of numbered(config.values, "net")) unplugNetwork(id, key);
  unmountAll(config);
}

/** So that no file vanishes under a copy. */
export function whileFrozen({ id }: Config, work: () => void): void {
  if (!isRunning(id)) return work();
  run("lxc-freeze", ["-n", String(id)]);
  try {
    work();
  } finally {
    run("lxc-unfreeze", ["-n", String(id)]);
  }
}
