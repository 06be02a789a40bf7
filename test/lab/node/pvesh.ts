import { spawnSync } from "node:child_process";
import { since } from "../state";
import { archivedConfig } from "./archives";
import { deleteJob, JOB_RULES, jobsView, jobView, updateJob } from "./backup-jobs";
import { runCommand } from "./command-line";
import { configView, interfacesView, pendingView, statusView } from "./guest-views";
import { clusterStatusView, containersView, contentView, networkView, nextId, resourcesView } from "./node-views";
import { storagesView, templateIndexView, versionView } from "./node-views";
import { ExitError, notModelled, print, THIS_NODE } from "./output";
import { sshTo } from "./peers";
import { createPool, poolsView, poolView, updatePool } from "./pools";
import { ACL_RULES, updateAcl } from "./pveum";
import { flag, integer, listOf, oneOf, required, text, type Rules, type Values } from "./rules";
import { poolId, storageId, vmid } from "./schema";

type Route = [handler: (values: Values) => unknown, options?: Rules];

const membership = { vms: listOf(vmid), delete: flag, "allow-move": flag };

const ROUTES: Record<string, Route> = {
  "get /version": [versionView],
  "get /cluster/nextid": [nextId, { vmid: integer(100, 999999999) }],
  "get /cluster/status": [clusterStatusView],
  "get /cluster/backup": [jobsView],
  "get /cluster/backup/{id}": [jobView],
  "set /cluster/backup/{id}": [updateJob, JOB_RULES],
  "delete /cluster/backup/{id}": [deleteJob],
  "get /cluster/resources": [resourcesView, { type: required(oneOf("vm")) }],
  "get /nodes/{node}/version": [versionView],
  "get /nodes/{node}/aplinfo": [templateIndexView],
  "get /nodes/{node}/network": [networkView, { type: oneOf("bridge", "any_bridge", "any_local_bridge") }],
  "get /nodes/{node}/storage": [storagesView, { content: text(), storage: storageId, enabled: flag }],
  "get /nodes/{node}/storage/{storage}/content": [contentView, { content: text(), vmid: integer(100) }],
  "get /nodes/{node}/vzdump/extractconfig": [({ volume }) => archivedConfig(volume!), { volume: required(text()) }],
  "get /nodes/{node}/lxc": [containersView],
  "get /nodes/{node}/lxc/{vmid}/config": [configView, { current: flag, snapshot: text() }],
  "get /nodes/{node}/lxc/{vmid}/pending": [pendingView],
  "get /nodes/{node}/lxc/{vmid}/status/current": [statusView],
  "get /nodes/{node}/lxc/{vmid}/interfaces": [interfacesView],
  "set /access/acl": [updateAcl, { ...ACL_RULES, delete: flag }],
  "get /pools": [poolsView, { poolid: poolId }],
  "get /pools/{poolid}": [poolView],
  "create /pools": [createPool, { poolid: required(poolId), comment: text() }],
  "set /pools": [updatePool, { poolid: required(poolId), ...membership }],
  "set /pools/{poolid}": [updatePool, membership],
};

function sortKeys(_key: string, value: unknown): unknown {
  if (value === null || typeof value !== "object" || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}

function forward(node: string, args: string[]): void {
  const reply = spawnSync("/usr/bin/ssh", sshTo(node, ["pvesh", ...args]), { encoding: "utf8" });
  if (reply.status !== 0) throw new Error(`proxy handler failed: ${reply.stderr.trim()}`);
  if (reply.stdout) print(reply.stdout.trimEnd());
}

export function main(args: string[]): void {
  const [verb = "", path = "", ...options] = args;
  const request = `${verb} /${path.replace(/^\/|\/$/g, "")}`;
  for (const [route, [handler, rules]] of Object.entries(ROUTES)) {
    const match = new RegExp(`^${route.replace(/\{(\w+)\}/g, "(?<$1>[^/]+)")}$`).exec(request);
    if (!match || (route.endsWith("/interfaces") && !since("5.0.6"))) continue;
    const { node = THIS_NODE, ...inPath } = match.groups ?? {};
    if (node !== THIS_NODE && node !== "localhost") return forward(node, args);
    const run = ({ "output-format": format, ...values }: Values) => {
      if (verb === "get" && !format?.startsWith("json")) throw notModelled("output other than --output-format json");
      const reply = handler({ ...values, ...inPath });
      if (reply !== undefined) print(JSON.stringify(reply, sortKeys, format === "json-pretty" ? 3 : undefined));
    };
    const all = () => ({ ...rules, "output-format": oneOf("text", "json", "json-pretty", "yaml") });
    return runCommand(`pvesh ${verb} ${path}`, { positional: [], rules: all, run }, options);
  }
  throw new ExitError(`No '${verb}' handler defined for '${path}'`, 1);
}
