import { specOf, type ContainerState } from "../model";
import type { Desired } from "../plan";
import { run, type Call } from "./run";

export interface Removal extends Pick<Desired, "successor" | "keptBy"> {
  /** `helper:backupTo` as it is today. A resource that has left the program is never told of it. */
  sharedBackupTo?: string;
}

export async function remove(
  call: Call,
  stored: ContainerState,
  { sharedBackupTo, ...rest }: Removal = {},
): Promise<void> {
  const { ctid, node, __state: memory } = stored;
  const own = stored.__helper.isBackupToShared ? undefined : stored.backupTo;
  const spec = { ...specOf(stored), backupTo: own ?? sharedBackupTo ?? stored.backupTo };
  await run(call, {
    goal: "delete",
    spec,
    stored,
    ...rest,
    target: { ctid, node, token: memory.token },
    memory: () => memory,
  });
}
