import type { Shell } from "../../ssh";
import { linesOf, runBatch } from "../batch";
import { splitList } from "../config/property-string";

/** What the cluster holds about a container outside its config. `pct destroy` drops it all. */
export interface Surroundings {
  isUnderHa: boolean;
  /** In words, such as `backup job nightly`. */
  names: string[];
}

/** The IDs of the backup jobs in jobs.cfg that list this container. */
function backupJobs(text: string, ctid: number): string[] {
  return text.split(/^(?=\S)/m).flatMap((section) => {
    const members = splitList(/^\s+vmid\s+(.*)$/m.exec(section)?.[1]);
    return members.includes(String(ctid)) ? (/^vzdump:\s*(\S+)/.exec(section)?.[1] ?? []) : [];
  });
}

export async function readSurroundings(shell: Shell, ctid: number): Promise<Surroundings> {
  const replies = await runBatch(shell, `read what surrounds container ${ctid}`, {
    jobs: "cat /etc/pve/jobs.cfg 2>/dev/null",
    cron: `grep -qsE ' vzdump( [0-9]+)* ${ctid}( |$)' /etc/pve/vzdump.cron`,
    replication: `grep -soE '^local: *${ctid}-[0-9]+' /etc/pve/replication.cfg`,
    ha: `grep -qsE '^ct: *${ctid} *$' /etc/pve/ha/resources.cfg`,
    firewall: `test -s /etc/pve/firewall/${ctid}.fw`,
    permissions: `grep -qsE '^acl:[01]:([^:]*,)?/vms/${ctid}[,:]' /etc/pve/user.cfg`,
  });
  const ifFound = (name: keyof typeof replies, words: string): string[] => (replies[name].status === 0 ? [words] : []);
  return {
    isUnderHa: replies.ha.status === 0,
    names: [
      ...backupJobs(replies.jobs.text, ctid).map((job) => `its place in backup job ${job}`),
      ...ifFound("cron", "its place in a backup job of vzdump.cron"),
      ...linesOf(replies.replication.text).map((line) => `replication job ${line.replace(/^local: */, "")}`),
      ...ifFound("ha", "its HA resource"),
      ...ifFound("firewall", "its firewall rules"),
      ...ifFound("permissions", "its permissions"),
    ],
  };
}
