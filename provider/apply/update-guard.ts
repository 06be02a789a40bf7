import { ExitCode, HelperError, toHelperError } from "../errors";
import { rollbackObstacle, type ContainerSpec } from "../model";
import { isOn } from "../proxmox";
import { backUp } from "./backup";
import type { Container } from "./container";
import { revertToBackup } from "./revert";
import { checkHealth } from "./health";
import { Snapshots } from "./snapshots";

export const NO_SNAPSHOT = "Going on without a snapshot: the storage has none, or there is a bind mount.";

const withNote = (error: HelperError, note: string): HelperError =>
  error.with({ remedy: [error.remedy, note].filter(Boolean).join("\n") });

/** What there is to go back to while an app's updater runs: a snapshot, or else a backup. */
export class UpdateGuard {
  private readonly snapshots: Snapshots;
  private snapshot?: string;
  private archive?: string;

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    token: string,
  ) {
    this.snapshots = new Snapshots(container, "update", token);
  }

  async prepare(): Promise<void> {
    const { container, spec } = this;
    this.snapshot = await this.snapshots.take();
    if (this.snapshot !== undefined) return;
    const obstacle = rollbackObstacle(spec, isOn(container.guest.config.values.protection));
    if (obstacle) {
      const problem = "The updater was not run: Proxmox can take no snapshot of this container to roll back to.";
      throw new HelperError(ExitCode.snapshot, problem, { phase: "update", remedy: `${obstacle}.` });
    }
    if (spec.backupTo === undefined) container.op.report.warn(NO_SNAPSHOT);
    else this.archive = await backUp(container, spec.backupTo, "update");
  }

  /** After a success. */
  release(): Promise<void> {
    return this.snapshots.dropAll();
  }

  /** Goes back if the program says so. Gives the update's error, with what has become of the container. */
  async afterFailure(error: HelperError): Promise<HelperError> {
    // After a lost connection nobody knows whether the update failed.
    if (this.spec.onUpdateFailure !== "rollback" || error.phase === "connect")
      return this.snapshots.withRollback(error);
    this.container.op.liftTimeLimit();
    this.container.op.report.status("rolling back");
    let note = "The rollback failed";
    try {
      const done = await this.goBack();
      note = `${done}\nBut then this failed`;
      await this.container.start();
      await this.container.awaitAddress();
      await checkHealth(this.container, this.spec);
      if (this.snapshot !== undefined) await this.snapshots.drop(this.snapshot);
      note = `${done}\nIt ${this.spec.healthCheck ? "is healthy" : "runs"} again. The next \`pulumi up\` tries anew, unless \`update\` gets its old value back.`;
    } catch (thrown) {
      note += `:\n${toHelperError(thrown, "update").message}`;
      await this.container.start().catch(() => undefined);
    }
    return this.snapshots.withRollback(withNote(error, note));
  }

  private async goBack(): Promise<string> {
    if (this.snapshot === undefined) return revertToBackup(this.container, this.archive ?? "");
    await this.snapshots.rollBack(this.snapshot);
    return "The container was rolled back, which discarded all that was written to its disks since the update began.";
  }
}
