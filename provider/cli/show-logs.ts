import { cleanText, ExitCode, HelperError } from "../errors";
import { findLogs, logPaths, viewLog, type FoundLogs } from "../install";
import { readMarker } from "../model";
import { Cluster, type Inventory } from "../proxmox";
import type { Shell } from "../ssh";
import { connectFromOptions, type ConnectionOptions } from "./node-connection";
import { report } from "./report";
import { scopeOf } from "./stack-scope";

export interface LogsOptions extends ConnectionOptions {
  app?: boolean;
  follow?: boolean;
}

const WHOLE_LOG_BYTES = 16 * 2 ** 20;

type Candidate = FoundLogs & { node: string; shell: Shell };

/** A container that moved has logs on several nodes, and a name may be in several stacks. */
async function candidates(cluster: Cluster, inventory: Inventory): Promise<Candidate[]> {
  const byNode = inventory.members
    .filter(({ online }) => online)
    .map(async ({ name: node }) => {
      const shell = cluster.shell(inventory, node);
      return (await findLogs(shell)).map((logs) => ({ ...logs, node, shell }));
    });
  return (await Promise.all(byNode)).flat().sort((a, b) => b.modified - a.modified);
}

/** The logs of the resource with that name, or else of the one whose container has that ID. */
function logsOf(name: string, all: Candidate[], inventory: Inventory): Candidate[] {
  const named = all.filter(({ resource }) => resource === name);
  const ctid = Number(name);
  if (named.length > 0 || !inventory.guests.has(ctid)) return named;
  const marker = readMarker(inventory.config(ctid).description, ctid);
  return all.filter(({ paths }) => marker && paths.install === logPaths(marker).install);
}

async function print(shell: Shell, path: string, follow = false): Promise<void> {
  for (let offset = 0, wait = 0; ; wait = 1) {
    const view = await viewLog(shell, path, offset, wait, WHOLE_LOG_BYTES);
    // The last line of a job is its report to the provider.
    process.stdout.write(cleanText(view.text.replace(/^\[END\] .*"exit":"(\d+)".*$/gm, "[END] status $1")));
    if (!follow || !view.running) return;
    offset = view.size;
  }
}

export async function showLogs(name: string, options: LogsOptions): Promise<void> {
  const connection = await connectFromOptions(options);
  try {
    const isInScope = await scopeOf(options);
    const cluster = new Cluster(connection);
    const inventory = await cluster.inventory();
    const inScope = (await candidates(cluster, inventory)).filter(isInScope);
    const [newest, ...older] = logsOf(name, inScope, inventory);
    if (!newest) {
      const names = [...new Set(inScope.map(({ resource }) => resource))].sort();
      throw new HelperError(ExitCode.missingInput, `There are no logs of a resource "${name}".`, {
        phase: "read",
        remedy: names.length > 0 ? `There are logs of: ${names.join(", ")}.` : "Logs are written by `pulumi up`.",
      });
    }
    for (const { node, paths } of older)
      report("warning", `Older logs of that name are on node ${node}: ${paths.install}`);
    for (const kind of ["build", "install"] as const) {
      console.log(`--- ${newest.paths[kind]} on node ${newest.node} ---`);
      await print(newest.shell, newest.paths[kind], kind === "install" && options.follow);
    }
  } finally {
    connection.close();
  }
}
