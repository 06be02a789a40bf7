import fs from "node:fs";
import { since } from "../state";
import { succeeds } from "../system";
import { isRunning } from "./cgroups";
import { setOptions } from "./changes";
import { dispatch, type Command } from "./command-line";
import { encodeText, readConfig, removeLock, withConfigLock } from "./config-file";
import { destroyContainer } from "./destroy";
import { create } from "./from-template";
import { rootId } from "./guest-files";
import { configView, pendingView, statusView } from "./guest-views";
import { rebootContainer, shutDownContainer, startContainer, stopContainer } from "./lifecycle";
import { migrate } from "./migrate";
import { mountContainer, unmountContainer } from "./mounts";
import { moveVolume } from "./move-volume";
import { containersView } from "./node-views";
import { print, uncheckedTask } from "./output";
import { quote } from "./peers";
import { resizeDisk } from "./resize";
import { restore } from "./restore";
import { flag, format, integer, pattern, text, type Rules, type Values } from "./rules";
import { initPid } from "./runtime";
import { configRules, poolId, storageId, vmid } from "./schema";
import { deleteSnapshot, listSnapshots, rollBack, takeSnapshot } from "./snapshots";

const show = (key: string, value: unknown) => `${key}: ${key === "description" ? encodeText(String(value)) : value}`;

function printConfig(values: Values): void {
  const { digest, lxc = [], ...shown } = configView(values);
  const sorted = Object.entries(shown).sort(([a], [b]) => (a < b ? -1 : 1));
  for (const [key, value] of [...sorted, ...(lxc as [string, string][])]) print(show(key, value));
}

function printPending(values: Values): void {
  for (const row of pendingView(values).sort((a, b) => (String(a.key) < String(b.key) ? -1 : 1))) {
    const key = String(row.key);
    if (key === "digest") continue;
    if (row.value !== undefined) print(`${row.delete ? "del" : "cur"} ${show(key, row.value)}`);
    if (row.pending !== undefined) print(`new ${show(key, row.pending)}`);
  }
}

function printStatus(values: Values): void {
  const { ha, ...status } = statusView(values);
  const keys = values.verbose === "1" ? Object.keys(status).filter((key) => status[key] !== undefined) : ["status"];
  for (const key of keys.sort()) print(show(key, status[key]));
}

function printList(): void {
  const rows = containersView().map((row) => [row.vmid, row.status, row.lock ?? "", row.name]);
  if (rows.length === 0) return;
  for (const row of [["VMID", "Status", "Lock", "Name"], ...rows]) {
    print(row.map((cell, column) => String(cell).padEnd([10, 10, 12, 20][column]!)).join(" "));
  }
}

/** Prints the command line that the wrapper script then becomes: Node cannot replace its own process. */
function printAttachCommand({ vmid: id = "", "keep-env": keepEnv }: Values, command: string[]): void {
  if (!isRunning(readConfig(Number(id)).id)) throw new Error(`container '${id}' not running!`);
  if (command.length === 0) throw new Error("missing command");
  const environment = ["env", "-u", "SSL_CERT_FILE", "-u", "SSL_CERT_DIR", "PATH=/sbin:/bin:/usr/sbin:/usr/bin"];
  const attach = ["lxc-attach", "-n", id, keepEnv === "0" ? "--clear-env" : "--keep-env", "--"];
  print([...environment, ...attach, ...command].map(quote).join(" "));
}

function copyFile(direction: "push" | "pull", { vmid: id, file, path, destination, perms, user, group }: Values): void {
  withConfigLock(Number(id), () => {
    const config = readConfig(Number(id));
    if (!isRunning(config.id)) {
      throw new Error(
        direction === "push" ? "can only push files to a running CT" : "can only pull files from a running VM",
      );
    }
    const inside = ["-t", initPid(config.id), "-m", ...(rootId(config) ? ["-U"] : []), "sh", "-c"];
    const finish = '[ -z "$2" ] || chmod "$2" "$1"; [ "$3" = : ] || chown "${3%:}" "$1"';
    const target = [destination!, perms ?? "", `${user ?? ""}:${group ?? ""}`];
    const enter = ["nsenter", ...inside].map(quote).join(" ");
    const script =
      direction === "push"
        ? `${enter} ${quote(`cat >"$1" || exit; ${finish}`)} sh "$@" <"$0"`
        : `${enter} 'test -f "$0"' "$0" && ${enter} 'cat "$0"' "$0" >"$1" || exit; ${finish}`;
    uncheckedTask(() => {
      if (file && !fs.existsSync(file)) throw new Error(`failed to open ${file} for reading`);
      if (succeeds("sh", ["-c", script, file ?? path!, ...target])) return;
      throw new Error(`failed to ${file ? "create file:" : "open"} ${path ?? destination}: No such file or directory`);
    });
  });
}

const unlock = ({ vmid: id }: Values): void => withConfigLock(Number(id), () => removeLock(readConfig(Number(id))));

/** A command whose first argument is a container's ID. */
function command(run: Command["run"], positional: Rules = {}, options: Rules | (() => Rules) = {}): Command {
  const rules = () => ({ vmid, ...positional, ...(typeof options === "function" ? options() : options) });
  return { run, positional: ["vmid", ...Object.keys(positional)], rules };
}

const snapname = format(
  (name) => /^[a-z][\w-]{1,39}$/i.test(name),
  (name) => `invalid configuration ID '${name}'`,
);
const disk = pattern(/^(rootfs|mp\d+)$/);
const anyDisk = pattern(/^(rootfs|(mp|unused)\d+)$/);
const moveOptions = {
  ...{ storage: storageId, delete: flag, digest: text(0, 40) },
  ...{ "target-vmid": integer(100), "target-volume": anyDisk, "target-digest": text(0, 40) },
};
const copyOptions = { perms: pattern(/^[0-7]+$/), user: text(), group: text() };
const createOptions = { storage: storageId, password: text(5), "ssh-public-keys": text(), pool: poolId, start: flag };
const restoreOptions = { ...createOptions, force: flag, unique: flag };

const COMMANDS: Record<string, Command> = {
  create: command(create, { ostemplate: text(1, 255) }, () => ({ ...configRules(), ...createOptions })),
  restore: command(restore, { ostemplate: text(1, 255) }, () => ({ ...configRules(), ...restoreOptions })),
  set: command(setOptions, {}, () => ({ ...configRules(), delete: text(), revert: text(), digest: text(0, 40) })),
  resize: command(resizeDisk, { disk, size: pattern(/^\+?\d+(\.\d+)?[KMGT]?$/) }, { digest: text(0, 40) }),
  "move-volume": {
    ...command(moveVolume, { volume: anyDisk }, moveOptions),
    optional: ["storage", "target-vmid", "target-volume"],
  },
  mount: command(mountContainer),
  unmount: command(unmountContainer),
  start: command(startContainer, {}, { skiplock: flag, debug: flag }),
  stop: command(stopContainer, {}, { skiplock: flag, "overrule-shutdown": flag }),
  shutdown: command(shutDownContainer, {}, { timeout: integer(0), forceStop: flag }),
  reboot: command(rebootContainer, {}, { timeout: integer(0) }),
  destroy: command(destroyContainer, {}, { force: flag, purge: flag, "destroy-unreferenced-disks": flag }),
  status: command(printStatus, {}, { verbose: flag }),
  config: command(printConfig, {}, { current: flag, snapshot: snapname }),
  pending: command(printPending),
  list: { run: printList, positional: [], rules: () => ({}) },
  exec: {
    ...command(printAttachCommand, {}, (): Rules => (since("5.0.9") ? { "keep-env": flag } : {})),
    takesRest: true,
  },
  push: command((values) => copyFile("push", values), { file: text(), destination: text() }, copyOptions),
  pull: command((values) => copyFile("pull", values), { path: text(), destination: text() }, copyOptions),
  snapshot: command(takeSnapshot, { snapname }, { description: text() }),
  rollback: command(rollBack, { snapname }, { start: flag }),
  delsnapshot: command(deleteSnapshot, { snapname }, { force: flag }),
  listsnapshot: command(listSnapshots),
  migrate: command(migrate, { target: text() }, { restart: flag, timeout: integer(), "target-storage": text(1) }),
  unlock: command(unlock),
};

export const main = (args: string[]): void => dispatch("pct", COMMANDS, args);
