import { ExitCode } from "../errors";
import { markerStart } from "../model";
import { backupStorageProblem, disksIn, isOn, listBackups, vzdump, type Guest } from "../proxmox";
import type { Container } from "./container";

/** What vzdump leaves out and Proxmox would delete with the container. */
function unsavedVolumes({ config }: Guest): string[] {
  return disksIn(config)
    .filter(({ slot, storage, properties }) => storage !== undefined && slot !== "rootfs" && !isOn(properties.backup))
    .map(({ id, properties }) => properties.mp ?? `the detached ${id}`);
}

/** Backs the container up while it runs. Gives the new backup that the storage then lists, or throws. */
export async function backUp(
  container: Container,
  storage: string,
  before: "delete" | "replace" | "rebuild" | "update",
): Promise<string> {
  const { op, ctid } = container;
  const { node } = container.guest;
  const problem = backupStorageProblem(await op.cluster.facts(container.inventory, node), storage, "backupTo");
  if (problem) throw problem.with({ problem: `${problem.problem} So the ${before} was not begun.` });
  const list = async (): Promise<string[]> =>
    (await listBackups(container.shell, node, storage)).filter(({ vmid }) => vmid === ctid).map(({ volid }) => volid);

  const known = await list();
  op.report.status(`backing up to ${storage}`);
  const notes = `{{guestname}}, before its ${before}. ${markerStart(op.owner)}${ctid}`;
  const outcome = await container.attempt(() => vzdump(ctid, storage, notes));
  await container.reload();
  const archive = outcome?.failure ? undefined : (await list()).find((volid) => !known.includes(volid));
  if (outcome && archive === undefined) {
    throw outcome.toError(`The backup to ${storage} failed, so the ${before} was not begun`, ExitCode.snapshot).with({
      remedy:
        "Mend what the log names, then try again. To go on without a backup, remove `backupTo` and run `pulumi up` first.",
    });
  }
  const unsaved = unsavedVolumes(container.guest);
  op.report.info(
    `Backed up container ${ctid} to ${archive}${unsaved.length > 0 ? `, without ${unsaved.join(", ")}` : ""}`,
  );
  return archive ?? "";
}
