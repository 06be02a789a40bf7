// `ha-manager`, for containers.
import { unescape } from "node:querystring";
import { findGuest } from "../cluster-files";
import { addService, changeService, findService, GROUPS, removeService, requestedState } from "../ha-files";
import { RESOURCES, serviceStatus } from "../ha-files";
import { encodeComment, readSections, type Section } from "../section-files";
import { readState, since, withClusterLock } from "../state";
import { dispatch, type Command } from "./command-line";
import { requireQuorum } from "./config-file";
import { requestMigration, requestStop, requireHealthy } from "./ha-requests";
import { notModelled, print, THIS_NODE } from "./output";
import { flag, integer, oneOf, pattern, splitList, text, type Rules, type Values } from "./rules";

const hasRules = (): boolean => since("9", "manager");

function idOf(sid = ""): number {
  const id = Number(sid.replace(/^\w+:/, ""));
  if (sid === String(id) && !findGuest(id))
    throw new Error(`unable to detect SID from VMID - VM/CT ${id} does not exist`);
  if (sid.startsWith("vm:") || findGuest(id)?.type === "qemu") throw notModelled("HA for a VM");
  return id;
}

function stored({ sid, delete: deletions, ...values }: Values): Values {
  if (values.group && hasRules() && readSections(GROUPS).length === 0) {
    throw new Error("invalid parameter 'group': ha groups have been migrated to rules");
  }
  return values.comment ? { ...values, comment: encodeComment(values.comment) } : values;
}

function add(values: Values): void {
  requireQuorum();
  const [id, options] = [idOf(values.sid), stored(values)];
  if (!findGuest(id)) throw new Error(`resource 'ct:${id}' does not exist in cluster`);
  withClusterLock(() => {
    if (findService(id)) throw new Error(`create resource failed: resource ID 'ct:${id}' already defined`);
    addService(id, options);
  });
}

function set(values: Values): void {
  requireQuorum();
  const [id, options] = [idOf(values.sid), stored(values)];
  if (values.group && !readSections(GROUPS).some((group) => group.id === values.group)) {
    throw new Error(`HA group '${values.group}' does not exist`);
  }
  requireHealthy(id, values.state);
  if (!findService(id)) throw new Error(`update resources config failed: no such resource 'ct:${id}'`);
  const isKept = ([key]: [string, string]) => !splitList(values.delete).includes(key);
  withClusterLock(() =>
    changeService(id, (old) => Object.fromEntries(Object.entries({ ...old, ...options }).filter(isKept))),
  );
}

function remove({ sid, purge = "1" }: Values): void {
  requireQuorum();
  const id = idOf(sid);
  if (!findService(id)) throw new Error(`cannot delete service 'ct:${id}', not HA managed!`);
  withClusterLock(() => removeService(id, purge === "1"));
}

const services = (): Section[] => readSections(RESOURCES).sort((a, b) => (a.id < b.id ? -1 : 1));

function printConfig(): void {
  for (const { type, id, values } of services()) {
    const lines = Object.keys(values)
      .sort()
      .map((key) => `\t${key} ${unescape(values[key]!)}\n`);
    print(`${type}:${id}\n${lines.join("")}`);
  }
}

function shownState(service: Section): string {
  const [wanted, state] = [requestedState(service), serviceStatus(Number(service.id))?.state];
  if (wanted === "ignored" || (wanted === "disabled" && state === "stopped")) return wanted;
  if (state === "stopped" && wanted === "started") return "starting";
  return state === "request_stop" || (state === "started" && wanted !== "started") ? "stopping" : (state ?? "queued");
}

function printStatus(): void {
  const { quorate, nodes } = readState();
  print(`quorum ${quorate ? "OK" : `No quorum on node '${THIS_NODE}'!`}`);
  if (services().length === 0) return;
  const active = `(active, ${new Date().toDateString()})`;
  print([`master ${nodes[0]!.name} ${active}`, ...nodes.map(({ name }) => `lrm ${name} ${active}`)].join("\n"));
  for (const service of services()) {
    print(
      `service ${service.type}:${service.id} (${findGuest(Number(service.id))?.node ?? "---"}, ${shownState(service)})`,
    );
  }
}

const sid = pattern(/^((ct|vm):)?\d+$/);
const options = (): Rules => ({
  ...{ sid, state: oneOf("started", "stopped", "enabled", "disabled", "ignored"), group: text(2) },
  ...{ max_restart: integer(0), max_relocate: integer(0), comment: text(0, 4096) },
  ...(hasRules() ? { failback: flag } : {}),
});

const migrate: Command = {
  positional: ["sid", "node"],
  rules: () => ({ sid, node: text(1) }),
  run: (values) => requestMigration(idOf(values.sid), values.node!),
};
const stop: Command = {
  positional: ["sid", "timeout"],
  rules: () => ({ sid, timeout: integer(0) }),
  run: (values) => requestStop(idOf(values.sid), Number(values.timeout)),
};

const COMMANDS: Record<string, Command> = {
  add: { positional: ["sid"], rules: options, run: add },
  set: { positional: ["sid"], rules: () => ({ ...options(), delete: text() }), run: set },
  remove: { positional: ["sid"], rules: () => ({ sid, ...(hasRules() ? { purge: flag } : {}) }), run: remove },
  config: { positional: [], rules: () => ({}), run: printConfig },
  status: { positional: [], rules: () => ({}), run: printStatus },
  migrate,
  relocate: migrate,
};

export function main(args: string[]): void {
  if (args[0] === "crm-command")
    dispatch("ha-manager crm-command", { migrate, relocate: migrate, stop }, args.slice(1));
  else dispatch("ha-manager", COMMANDS, args);
}
