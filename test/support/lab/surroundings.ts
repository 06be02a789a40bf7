// What surrounds a container in /etc/pve: backup jobs, replication, HA, permissions and firewall rules.
import fs from "node:fs";
import { grant, grantsOn, type Grant } from "../../lab/access";
import { firewallFile, userEntries, writeUserEntries } from "../../lab/cluster-files";
import { addService, findService, GROUPS, RULES, rulesOf, serviceStatus } from "../../lab/ha-files";
import { CRON, JOBS, REPLICATION, replicationJobsOf } from "../../lab/jobs";
import { changeSections, readSections, type Section } from "../../lab/section-files";
import { withClusterLock } from "../../lab/state";
import { readLines, readText, writeAtomically } from "../../lab/system";
import { poolOf } from "./guests";
import { nodeOf, onNode } from "./shell";

type Options = Record<string, string | number>;
const asText = (options: Options): Section["values"] =>
  Object.fromEntries(Object.entries(options).map(([key, value]) => [key, String(value)]));

function append(file: string, type: string, id: string, options: Options): void {
  withClusterLock(() => changeSections(file, (sections) => [...sections, { type, id, values: asText(options) }]));
}

/** A job in jobs.cfg. With no IDs, give `{ all: 1, exclude }` or `{ pool }`. */
export function addBackupJob(name: string, ctids: number[], options: Options = {}): void {
  const usual = { schedule: "21:00", enabled: 1, mode: "snapshot", storage: "local" };
  append(JOBS, "vzdump", name, { ...usual, ...(ctids.length > 0 ? { vmid: ctids.join() } : {}), ...options });
}

/** The jobs of jobs.cfg, each with its ID and options. */
export const backupJobs = (): Section["values"][] => readSections(JOBS).map(({ id, values }) => ({ id, ...values }));

/** Does now what the scheduler of the first node would do at the job's time. Archives are named by the second. */
export function runBackupJob(name: string): void {
  const {
    id,
    vmid,
    schedule,
    enabled,
    comment,
    "repeat-missed": repeats,
    ...options
  } = backupJobs().find((job) => job.id === name)!;
  const flags = Object.entries(options).map(([key, value]) => `--${key} '${value}'`);
  onNode(`sleep 1; vzdump ${vmid} ${flags.join(" ")}; sleep 1`);
}

/** A job in vzdump.cron, where nodes that began before Proxmox VE 7.1 have theirs. */
export function addCronBackupJob(ctids: number[]): void {
  fs.appendFileSync(
    CRON,
    `0 2 * * 6           root vzdump ${ctids.join(" ")} --storage local --mode snapshot --quiet 1\n`,
  );
}

/** Unlike `pvesr`, it asks for neither ZFS nor a second node. Returns the job's ID. */
export function addReplication(ctid: number, options: Options = {}): string {
  const [id, source] = [`${ctid}-${replicationJobsOf(ctid).length}`, nodeOf(ctid)];
  append(REPLICATION, "local", id, { source, target: source === "pve" ? "pve2" : "pve", ...options });
  return id;
}

/** Options as `ha-manager add` takes them. The default state, `started`, starts the container a second later. */
export function addHa(ctid: number, options: Options = {}): void {
  withClusterLock(() => addService(ctid, asText({ state: "started", ...options })));
}

/** Recorded, and not followed. Groups are Proxmox VE 8's, and rules 9's. */
export const addHaGroup = (name: string, nodes = ["pve"]): void =>
  append(GROUPS, "group", name, { nodes: nodes.join() });

export function addHaRule(name: string, ctids: number[], nodes = ["pve"], options: Options = {}): void {
  append(RULES, "node-affinity", name, {
    ...options,
    nodes: nodes.join(),
    resources: ctids.map((id) => `ct:${id}`).join(),
  });
}

export function addHaAffinity(name: string, resources: string[], affinity: "positive" | "negative"): void {
  append(RULES, "resource-affinity", name, { affinity, resources: resources.join() });
}

/** `member` is a user, `@group` or `user!token`, and is made if it is new. */
export function addAcl(ctid: number, { member = "alice@pve", role = "PVEVMUser", propagate = true } = {}): void {
  const add = (kind: string, name: string, fields: string[]) =>
    writeUserEntries(kind, [...userEntries(kind).filter(([known]) => known !== name), [name, ...fields]]);
  withClusterLock(() => {
    if (member.startsWith("@")) add("group", member.slice(1), ["", ""]);
    else add("user", member.split("!")[0]!, ["1", "0", "", "", "", "", ""]);
    if (member.includes("!")) add("token", member, ["0", "1", ""]);
    grant([{ path: `/vms/${ctid}`, member, role, propagate }]);
  });
}

export function setFirewall(ctid: number, text = "[OPTIONS]\n\nenable: 1\n\n[RULES]\n\nIN SSH(ACCEPT)\n"): void {
  writeAtomically(firewallFile(ctid), text);
}

/** What the HA manager last saw: started, stopped, request_stop, migrate or error. */
export const haStateOf = (ctid: number): string | undefined => serviceStatus(ctid)?.state;

export interface Surroundings {
  /** The names of the jobs that list it; `vzdump.cron` for each there. */
  backupJobs: string[];
  replication: Record<string, Section["values"]>;
  ha?: Section["values"];
  haRules: string[];
  acl: Omit<Grant, "path">[];
  firewall?: string;
  pool?: string;
}

/** Works for an ID that no guest has, too. */
export function surroundingsOf(ctid: number): Surroundings {
  const lists = (ids = "") => ids.split(/[, ]/).includes(String(ctid));
  const inCron = readLines(CRON).filter((line) => lists(/ #?vzdump ([\d ]+)/.exec(line)?.[1]));
  const inJobs = readSections(JOBS).filter(({ values }) => lists(values.vmid));
  return {
    backupJobs: [...inJobs.map(({ id }) => id), ...inCron.map(() => "vzdump.cron")],
    replication: Object.fromEntries(replicationJobsOf(ctid).map(({ id, values }) => [id, values])),
    ha: findService(ctid)?.values,
    haRules: rulesOf(ctid).map(({ id }) => id),
    acl: grantsOn(ctid).map(({ path, ...rest }) => rest),
    firewall: readText(firewallFile(ctid)) || undefined,
    pool: poolOf(ctid),
  };
}

export { leasedMacs } from "../../lab/node/ipam";
