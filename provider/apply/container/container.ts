import { ExitCode, HelperError } from "../../errors";
import { isScratchOf } from "../../model";
import { hasToken, vanished, type Sight } from "../../plan";
import { awaitIdle, commands, noteIfUnatomic, runCommand, runInside } from "../../proxmox";
import type { Guest, Inventory, NodeCommand, Outcome, ScriptResult } from "../../proxmox";
import type { Shell } from "../../ssh";
import type { Operation } from "../operation";

export const TRIES_WHILE_BUSY = 5;
export const HA_SECONDS = 180;

/** The container that an operation is about, which may not exist. It is read again after every command. */
export class Container {
  constructor(
    readonly op: Operation,
    public sight: Sight,
    /** Must be in the notes for a command to run. Absent for a container that is not ours. */
    public token?: string,
  ) {}

  /** The first look, once any command that an interrupted run left on the container's node has ended. */
  static async open(op: Operation, node: string | undefined, ctid?: number, token?: string): Promise<Container> {
    const query = { ctid, withRuntime: ctid !== undefined, prelude: awaitIdle(op.logs.build) };
    let inventory = await op.cluster.inventory(query);
    const home = (ctid === undefined ? undefined : inventory.guests.get(ctid)?.node) ?? node ?? inventory.localNode;
    if (home !== inventory.localNode && inventory.members.some(({ name, online }) => name === home && online)) {
      await op.cluster.shell(inventory, home).run(query.prelude, { label: "wait for an earlier run" });
      inventory = await op.cluster.inventory(query);
    }
    return new Container(op, { inventory, ctid }, token).see(inventory, ctid === undefined);
  }

  get inventory(): Inventory {
    return this.sight.inventory;
  }

  get ctid(): number {
    return this.sight.ctid ?? 0;
  }

  get guest(): Guest {
    if (!this.sight.guest) throw vanished(this.ctid);
    return this.sight.guest;
  }

  get isRunning(): boolean {
    return this.guest.runtime !== undefined;
  }

  get shell(): Shell {
    return this.shellOn(this.guest.node);
  }

  /** Shell code that stops a script unless the container is still ours. */
  get guard(): string {
    return this.token === undefined ? "" : commands.requireMarked(this.ctid, this.token);
  }

  shellOn(node: string): Shell {
    return this.op.cluster.shell(this.inventory, node);
  }

  /** Takes an inventory that has been read with its runtime as the latest look. */
  async see(inventory: Inventory, isWhole = false): Promise<this> {
    const { ctid, token } = this;
    const isThere =
      inventory.guests.get(ctid)?.type === "lxc" &&
      (token === undefined ||
        hasToken(inventory, ctid, token) ||
        isScratchOf(inventory.config(ctid).description, token));
    const guest = isThere ? await this.op.cluster.guest(inventory, ctid) : undefined;
    this.sight = { inventory, isWhole, ctid: this.sight.ctid, guest };
    return this;
  }

  async track(ctid: number, token: string | undefined): Promise<void> {
    Object.assign(this, { token, sight: { ...this.sight, ctid } });
    await this.reload();
  }

  /** False if the container is no longer there, or its ID has changed hands. */
  async tryReload(prelude?: string): Promise<boolean> {
    await this.see(await this.op.cluster.inventory({ ctid: this.ctid, withRuntime: true, prelude }));
    return this.sight.guest !== undefined;
  }

  /** If the container has vanished, the last sight of it stays, and so does the resource in the state. */
  async reload(prelude?: string): Promise<Guest> {
    const { sight } = this;
    if (await this.tryReload(prelude)) return this.guest;
    this.sight = sight;
    throw vanished(this.ctid);
  }

  /** Runs a command at once, whatever lock the config has. */
  async send(command: NodeCommand): Promise<Outcome> {
    const noted = noteIfUnatomic(this.ctid, this.token, command);
    const guarded = this.token === undefined ? noted : commands.onlyIfMarked(this.ctid, this.token, noted);
    const outcome = await runCommand(this.shell, this.op.logs.build, guarded, this.op.secondsLeft(command.phase));
    this.op.passOnWarnings(outcome);
    return outcome;
  }

  /** Runs a command, and again while the node is too busy for it. */
  async attempt(command: NodeCommand): Promise<Outcome> {
    for (let tries = 1; ; tries++) {
      await this.untilUnlocked();
      const outcome = await this.send(command);
      const isTransient = outcome.failure === "busy" || outcome.failure === "locked";
      if (!isTransient || tries === TRIES_WHILE_BUSY) return outcome;
      this.op.report.status(`the node is busy; trying \`${command.label}\` again`);
      await this.reload();
    }
  }

  /** Runs a command and looks again. The HA manager only takes a request, so for that `isDone` is awaited. */
  async run(command: NodeCommand, isDone?: (guest: Guest) => boolean): Promise<Outcome> {
    const outcome = await this.attempt(command);
    const check = async (): Promise<boolean> => {
      const guest = await this.reload();
      return isDone?.(guest) ?? true;
    };
    if ((await check()) || !outcome.output.includes("Requesting HA")) return outcome;
    // While it copies disks, which may take hours, there is a lock.
    while (!(await this.op.poll("update", HA_SECONDS, check)) && this.guest.config.current.lock === "migrate");
    return outcome;
  }

  /** As `run`, for a command whose effect no rule looks at: it fails unless the container then shows it. */
  async change(command: NodeCommand, isDone: (guest: Guest, outcome: Outcome) => boolean): Promise<void> {
    const outcome = await this.run(command);
    if (!isDone(this.guest, outcome)) throw outcome.toError();
  }

  /** What a script of ours prints inside. Nothing unless the container runs and answers. */
  async look(script: string, mostBytes = 64 * 1024): Promise<string | undefined> {
    if (!this.isRunning) return undefined;
    return this.op.cluster.look(this.inventory, this.guest.node, { ctid: this.ctid, script, mostBytes });
  }

  /** Runs a short script inside. */
  runScript(script: string, seconds: number, mostBytes = 64 * 1024): Promise<ScriptResult> {
    const limit = Math.ceil(Math.min(seconds, this.op.secondsLeft("step")));
    return runInside(this.shell, this.guard, { ctid: this.ctid, script, mostBytes }, limit);
  }

  async untilUnlocked(): Promise<void> {
    const { lock } = this.guest.config.current;
    if (lock === undefined) return;
    const seconds = this.op.session.patience.lock;
    this.op.report.status(`waiting for a lock (${lock})`);
    if (await this.op.poll("update", seconds, async () => (await this.reload()).config.current.lock === undefined))
      return;
    throw new HelperError(ExitCode.temporary, `The container is still locked (${lock}) after ${seconds} s.`, {
      phase: "update",
      remedy: `Try again when that task is done. If none is running, \`pct unlock ${this.ctid}\` on node ${this.guest.node} frees it.`,
    });
  }
}
