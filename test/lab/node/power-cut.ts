import { changeState, readState } from "../state";
import { readText } from "../system";

/** Where a test asked for it, ends this command, its shell and their SSH connection at once, with no cleaning up. */
export function maybeCutPower(): void {
  if (!readState().cutsNextCreate) return;
  changeState((state) => (state.cutsNextCreate = false));
  const chain: number[] = [];
  for (let pid = process.pid; pid > 1;) {
    const [, name = "", parent] = /\((.*)\) \S (\d+)/.exec(readText(`/proc/${pid}/stat`)) ?? [];
    chain.unshift(pid);
    if (name.startsWith("sshd")) return chain.forEach((one) => process.kill(one, "SIGKILL"));
    pid = Number(parent);
  }
  throw new Error("lab: the power can be cut only under a command that came over SSH");
}
