// Gathers what there is to know of a container. It judges nothing.
import { checkOf } from "../../../apply/software/health";
import { HelperError } from "../../../errors";
import { parseRecord, readRecordScript, type InsideRecord } from "../../../install";
import { mountsIn } from "../../../model";
import { requireOnNode, runInside } from "../../../proxmox";
import { readBackupTimes, type BackupTimes } from "../../../proxmox/guest/last-backups";
import { isTooSlow, unlessTooSlow } from "../../../proxmox/guest/side-by-side";
import { diskScript, parseDisks, readActivity, type Activity } from "../../../proxmox/guest/vital-signs";
import type { Shell } from "../../../ssh";
import type { Found } from "../host";
import { readInside, type Inside } from "../inside";
import type { Subject } from "../subjects";

/** For a check's script that has no `timeoutSeconds`. An app that has run for a while needs no time to start. */
const CHECK_SECONDS = 30;

export interface Findings {
  subject: Subject;
  found: Found;
  activity?: Activity;
  backups?: BackupTimes;
  /** What is wrong with the folders that it binds. */
  bindProblem?: HelperError;
  /** Absent where it does not run, or does not answer. */
  inside?: Inside & { record: InsideRecord; disks: { path: string; percent: number }[] };
  /** Absent where there is nothing to ask. */
  health?: { failure?: string };
}

type OfNode = Pick<Findings, "activity" | "backups">;
const nodes = new WeakMap<Shell, Promise<OfNode>>();

/** Asked once for each node. */
function lookAtNode({ shell, ownShell, guest }: Found): Promise<OfNode> {
  const read = async () => {
    const [activity, backups] = await Promise.all([
      readActivity(shell).catch(unlessTooSlow),
      readBackupTimes(ownShell(), guest.node).catch(unlessTooSlow),
    ]);
    return { activity, backups };
  };
  const answer = nodes.get(shell) ?? read();
  nodes.set(shell, answer);
  return answer;
}

async function checkBinds({ shell, guest }: Found): Promise<HelperError | undefined> {
  const binds = mountsIn(guest.config.current).filter(({ volume }) => volume.storage === undefined);
  const paths = binds.map(({ path, volume }) => ({
    path: volume.id,
    purpose: `bound at ${path}`,
    kind: "folder" as const,
  }));
  try {
    await requireOnNode(shell, guest.node, { paths });
    return undefined;
  } catch (error) {
    if (!(error instanceof HelperError) || error.phase === "connect") throw error;
    const problem = `A folder that it binds does not answer: ${paths.map(({ path }) => path).join(", ")}.`;
    return isTooSlow(error) ? error.with({ problem }) : error;
  }
}

async function lookInto(found: Found, subject: Subject): Promise<Findings["inside"]> {
  const volumes = mountsIn(found.guest.config.current).filter(({ volume }) => volume.storage !== undefined);
  const paths = ["/", ...volumes.map(({ path }) => path)];
  const inside = await readInside(found, subject, `${diskScript(paths)}\n${readRecordScript(subject.token)}`);
  return inside && { ...inside, record: parseRecord(inside.text), disks: parseDisks(inside.text, paths) };
}

/** The check that `up` makes, once. Without a `healthCheck`, an app must answer at its address. */
async function askHealth({ shell, guest, guard }: Found, { spec }: Subject): Promise<Findings["health"]> {
  const { healthCheck: given, app } = spec;
  if (given === false || (given === undefined && app === undefined)) return undefined;
  const healthCheck = typeof given === "object" ? { timeoutSeconds: CHECK_SECONDS, ...given } : given;
  const runScript = (script: string, seconds: number) =>
    runInside(shell, guard, { ctid: guest.ctid, script, mostBytes: 0 }, seconds);
  const check = checkOf({ guest, shell, runScript }, { ...spec, healthCheck });
  if (!check) return undefined;
  const why = await check.ask().catch((error: unknown) => {
    if (!(error instanceof HelperError) || error.phase === "connect") throw error;
    return [error.problem];
  });
  // Only the last line is ours. What a script prints may hold a secret that this command does not know.
  const reason = why?.at(-1)?.replace(/^curl: \(\d+\) (Failed to connect.*)?/, "");
  return { failure: why && `${check.subject}${reason ? ` (${reason.replace(/\.$/, "")})` : ""}.` };
}

export async function examine(subject: Subject, found: Found): Promise<Findings> {
  async function ofContainer(): Promise<Pick<Findings, "inside" | "health">> {
    const inside = found.is === "running" ? await lookInto(found, subject) : undefined;
    return { inside, health: inside && (await askHealth(found, subject)) };
  }
  const [node, bindProblem, container] = await Promise.all([lookAtNode(found), checkBinds(found), ofContainer()]);
  return { subject, found, ...node, bindProblem, ...container };
}
