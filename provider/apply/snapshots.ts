import { ExitCode, type HelperError } from "../errors";
import { commands } from "../proxmox";
import type { Container } from "./container";

/** The snapshots that one resource takes before its updater, or before its installer in another's container. */
export class Snapshots {
  private readonly prefix: string;

  constructor(
    private readonly container: Container,
    private readonly purpose: "update" | "install",
    token: string,
  ) {
    this.prefix = `helper-${purpose}-${token.slice(0, 12)}`;
  }

  /** Always a new one: an older one lacks what was written since. Nothing where Proxmox can take none. */
  async take(): Promise<string | undefined> {
    const { container } = this;
    const existing = container.guest.config.snapshots;
    let name = "";
    for (let count = 1; name === "" || existing.includes(name); count++) name = `${this.prefix}-${count}`;
    const outcome = await container.attempt(({ ctid }) => commands.snapshot(ctid, name));
    if (!outcome || (await container.reload()).config.snapshots.includes(name)) return name;
    if (outcome.failure === "noSnapshots") return undefined;
    throw outcome.toError("The snapshot failed, so nothing was run", ExitCode.snapshot);
  }

  /** After a success: also those that earlier failures left. */
  async dropAll(): Promise<void> {
    for (const name of this.own()) await this.drop(name);
  }

  drop(name: string): Promise<void> {
    return this.container.change(({ ctid, config }) =>
      config.snapshots.includes(name) ? commands.deleteSnapshot(ctid, name) : undefined,
    );
  }

  /** Leaves the container stopped. */
  async rollBack(name: string): Promise<void> {
    // Proxmox would stop it too, but HA would start it again.
    await this.container.shutDown();
    const outcome = await this.container.attempt(({ ctid }) => commands.rollback(ctid, name));
    const { config } = await this.container.reload();
    if (outcome && (outcome.failure || config.current.lock !== undefined))
      throw outcome.toError(undefined, ExitCode.snapshot);
  }

  /** The error, with the commands that go back to before each try. */
  withRollback(error: HelperError): HelperError {
    const { ctid, node, config } = this.container.guest;
    const hints = this.own().map((name) => {
      const taken = new Date((config.snapshotTimes[name] ?? 0) * 1000).toISOString().slice(0, 16).replace("T", " ");
      return `\n  ${commands.rollbackHint(ctid, name)}   # to ${taken} UTC`;
    });
    if (hints.length === 0) return error;
    const advice = `To go back, and discard all that was written since, run on node ${node}:${hints.join("")}`;
    return error.with({ remedy: `${error.remedy ?? ""}\nA snapshot from before was kept. ${advice}` });
  }

  /** The newest first. */
  private own(): string[] {
    const { guest, token } = this.container;
    const { snapshots, snapshotTimes } = guest.config;
    // Release 0.1.0 named an update's snapshot after its value. In a container of ours, no other resource took those.
    const isOlderOwn = (name: string): boolean =>
      this.purpose === "update" && token !== undefined && /^helper-update-[0-9a-f]{12}$/.test(name);
    return snapshots
      .filter((name) => new RegExp(`^${this.prefix}(-\\d+)?$`).test(name) || isOlderOwn(name))
      .reverse()
      .sort((a, b) => (snapshotTimes[b] ?? 0) - (snapshotTimes[a] ?? 0));
  }
}
