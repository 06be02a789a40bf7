import { ExitCode } from "../../errors";
import { markerStart } from "../../model";
import { commands, listBackups, vzdump } from "../../proxmox";
import type { Performers } from "../performer";

export const BACKUPS: Performers<"snapshot" | "backUp"> = {
  async snapshot(container, { name }) {
    const outcome = await container.run(commands.snapshot(container.ctid, name));
    if (container.guest.config.snapshots.includes(name)) return true;
    if (outcome.failure === "noSnapshots") return false;
    throw outcome.toError("The snapshot failed, so nothing was run", ExitCode.snapshot);
  },

  /** It counts only if the storage then lists a new one. */
  async backUp(container, { storage, before, isProtected }) {
    const { op, ctid, shell, guest } = container;
    const list = async (): Promise<string[]> =>
      (await listBackups(shell, guest.node, storage)).filter(({ vmid }) => vmid === ctid).map(({ volid }) => volid);
    const known = await list();
    const outcome = await container.run(
      vzdump(ctid, storage, `{{guestname}}, before its ${before}. ${markerStart(op.owner)}${ctid}`, isProtected),
    );
    op.cluster.forgetStorages();
    const archive = outcome.failure ? undefined : (await list()).find((volid) => !known.includes(volid));
    if (archive !== undefined) return archive;
    throw outcome.toError(`The backup to ${storage} failed, so the ${before} was not begun`, ExitCode.snapshot).with({
      remedy:
        "Mend what the log names, then try again. To go on without a backup, remove `backupTo` and run `pulumi up` first.",
    });
  },
};
