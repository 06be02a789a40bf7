// `pvesr`: replication jobs are recorded, and never run.
import { findGuest } from "../cluster-files";
import { REPLICATION, replicationJobsOf } from "../jobs";
import { changeSections, encodeComment } from "../section-files";
import { readState, withClusterLock } from "../state";
import { dispatch, type Command } from "./command-line";
import { readConfig, requireQuorum } from "./config-file";
import { disksOf, volumeOf } from "./disks";
import { complain } from "./output";
import { replicationOf } from "./replication";
import { decimal, flag, pattern, text, type Values } from "./rules";
import { isHostPath } from "./storage";

function requireDisks(guest: number, node: string): void {
  const disks = disksOf(readConfig(guest, node).values).map(([, value]) => value);
  const refused = disks.filter((value) => replicationOf(value) === "impossible").map(volumeOf)[0];
  if (refused && isHostPath(refused)) throw new Error("unable to replicate mountpoint type 'bind'");
  if (refused) throw new Error(`missing replicate feature on volume '${refused}'`);
  if (!disks.some((value) => replicationOf(value) === "copied")) throw new Error("No replicatable volumes found");
}

function create({ id = "", disable, comment, ...options }: Values): void {
  const { target } = options;
  const guest = parseInt(id);
  const source = findGuest(guest)?.node;
  if (!source) throw new Error(`Guest '${guest}' does not exist.`);
  if (!readState().nodes.some(({ name }) => name === target)) throw new Error(`Target '${target}' does not exist.`);
  if (options.source && options.source !== source) {
    throw new Error(`Source '${options.source}' does not match current node of guest '${guest}' (${source})`);
  }
  if (source === target) throw new Error("Source and target must not be identical");
  requireDisks(guest, source);
  requireQuorum();
  const values: Values = { ...options, source };
  if (comment) values.comment = encodeComment(comment);
  if (disable === "1") values.disable = "";
  withClusterLock(() => {
    const jobs = replicationJobsOf(guest);
    if (jobs.some((job) => job.id === id)) throw new Error(`replication job '${id}' already exists`);
    if (jobs.some((job) => job.values.target === target)) {
      throw new Error(`replication job for guest '${guest}' to target 'local/${target}' already exists`);
    }
    changeSections(REPLICATION, (all) => [...all, { type: "local", id, values }]);
  });
}

/** Without `--force` the job is only marked, and still keeps its container from being destroyed. */
function remove({ id = "", force, keep }: Values): void {
  requireQuorum();
  withClusterLock(() => {
    if (force === "1") return changeSections(REPLICATION, (jobs) => jobs.filter((job) => job.id !== id));
    if (!replicationJobsOf(parseInt(id)).some((job) => job.id === id)) throw new Error(`no such job '${id}'`);
    const mark = { remove_job: keep === "1" ? "local" : "full" };
    changeSections(REPLICATION, (jobs) =>
      jobs.map((j) => (j.id === id ? { ...j, values: { ...j.values, ...mark } } : j)),
    );
    complain("Replication job removal is a background task and will take some time.");
  });
}

const id = pattern(/^[1-9]\d{2,8}-\d{1,9}$/);
const jobRules = { id, target: text(1), source: text(1), schedule: text(1, 128), rate: decimal(1) };

const COMMANDS: Record<string, Command> = {
  "create-local-job": {
    positional: ["id", "target"],
    rules: () => ({ ...jobRules, comment: text(0, 4096), disable: flag }),
    run: create,
  },
  delete: { positional: ["id"], rules: () => ({ id, force: flag, keep: flag }), run: remove },
};

export const main = (args: string[]): void => dispatch("pvesr", COMMANDS, args);
