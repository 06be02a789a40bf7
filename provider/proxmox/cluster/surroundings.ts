import type { Shell } from "../../ssh";
import { linesOf, runBatch } from "../batch";
import { parseHaRules, type HaRule } from "./ha";

/** What the cluster holds about a container outside its config. `pct destroy` drops it all. */
export interface Surroundings {
  isUnderHa: boolean;
  /** Those that name it. */
  haRules?: HaRule[];
  /** In words, such as `its firewall rules`. The jobs of jobs.cfg are in the inventory. */
  names: string[];
}

export async function readSurroundings(shell: Shell, ctid: number): Promise<Surroundings> {
  const replies = await runBatch(shell, `read what surrounds container ${ctid}`, {
    cron: `grep -qsE ' vzdump( [0-9]+)* ${ctid}( |$)' /etc/pve/vzdump.cron`,
    replication: `grep -soE '^local: *${ctid}-[0-9]+' /etc/pve/replication.cfg`,
    ha: `grep -qsE '^ct: *${ctid} *$' /etc/pve/ha/resources.cfg`,
    haRules: "cat /etc/pve/ha/rules.cfg 2>/dev/null",
    firewall: `test -s /etc/pve/firewall/${ctid}.fw`,
    permissions: `grep -qsE '^acl:[01]:([^:]*,)?/vms/${ctid}[,:]' /etc/pve/user.cfg`,
  });
  const ifFound = (name: keyof typeof replies, words: string): string[] => (replies[name].status === 0 ? [words] : []);
  return {
    isUnderHa: replies.ha.status === 0,
    haRules: parseHaRules(replies.haRules.text).filter(({ guests }) => guests.includes(ctid)),
    names: [
      ...ifFound("cron", "its place in a backup job of vzdump.cron"),
      ...linesOf(replies.replication.text).map((line) => `replication job ${line.replace(/^local: */, "")}`),
      ...ifFound("ha", "its HA resource"),
      ...ifFound("firewall", "its firewall rules"),
      ...ifFound("permissions", "its permissions"),
    ],
  };
}
