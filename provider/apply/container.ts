import { ExitCode, HelperError } from "../errors";
import { isStatic, liveAddresses, withoutPrefix } from "../model";
import { awaitAddressBriefly, commands, isOn, parseProperties, runCommand, runInside } from "../proxmox";
import type { Guest, Inventory, NodeCommand, Outcome, ScriptResult } from "../proxmox";
import type { Shell } from "../ssh";
import type { Operation } from "./operation";

export const TRIES_WHILE_BUSY = 5;
const HA_SECONDS = 180;
const IPV6_SECONDS = 3;

/** A container on its node. `guest` is what the node reported last, and is read again after every change. */
export class Container {
  /** Told of each new reading. */
  onReload?: (guest: Guest) => void;

  constructor(
    readonly op: Operation,
    public inventory: Inventory,
    public guest: Guest,
    /** Must be in the marker for a command to run. Absent for a container that is not ours. */
    public token?: string,
  ) {}

  get ctid(): number {
    return this.guest.ctid;
  }

  get shell(): Shell {
    return this.op.cluster.shell(this.inventory, this.guest.node);
  }

  get isRunning(): boolean {
    return this.guest.runtime !== undefined;
  }

  /** Shell code that stops a script unless the container is still ours. */
  get guard(): string {
    return this.token === undefined ? "" : commands.requireMarked(this.ctid, this.token);
  }

  /** False if the container is no longer there, or its ID has changed hands. */
  async tryReload(prelude?: string): Promise<boolean> {
    this.inventory = await this.op.cluster.inventory({ ctid: this.ctid, withRuntime: true, prelude });
    if (this.inventory.guests.get(this.ctid)?.type !== "lxc") return false;
    if (!this.inventory.config(this.ctid).description.includes(this.token ?? "")) return false;
    this.guest = await this.op.cluster.guest(this.inventory, this.ctid);
    this.onReload?.(this.guest);
    return true;
  }

  async reload(prelude?: string): Promise<Guest> {
    if (await this.tryReload(prelude)) return this.guest;
    throw vanished(this.ctid);
  }

  /** Runs a command once the container is free, and again while the node is too busy for it. */
  async attempt(next: (guest: Guest) => NodeCommand | undefined): Promise<Outcome | undefined> {
    for (let tries = 1; ; tries++) {
      await this.untilUnlocked();
      const command = next(this.guest);
      if (!command) return undefined;
      const guarded = this.token === undefined ? command : commands.onlyIfMarked(this.ctid, this.token, command);
      const outcome = await runCommand(this.shell, this.op.logs.build, guarded, this.op.secondsLeft(command.phase));
      this.op.passOnWarnings(outcome);
      const isTransient = outcome.failure === "busy" || outcome.failure === "locked";
      if (!isTransient || tries === TRIES_WHILE_BUSY) return outcome;
      this.op.report.status(`the node is busy; trying \`${command.label}\` again`);
      await this.reload();
    }
  }

  /**
   * `next` gives the command that the container still needs, or nothing once it is as it should be. Only that counts
   * as success, since `pct` can exit 0 after a failure.
   */
  async change(next: (guest: Guest) => NodeCommand | undefined): Promise<void> {
    const outcome = await this.attempt(next);
    if (!outcome) return;
    const isDone = async (): Promise<boolean> => next(await this.reload()) === undefined;
    if (await isDone()) return;
    // The HA manager takes the request, and acts later. While it copies disks, which may take hours, there is a lock.
    if (outcome.output.includes("Requesting HA")) {
      do if (await this.op.poll("update", HA_SECONDS, isDone)) return;
      while (this.guest.config.current.lock === "migrate");
    }
    throw outcome.toError();
  }

  /** What a script of ours prints inside. Nothing unless the container runs and answers. */
  async look(script: string, mostBytes = 64 * 1024): Promise<string | undefined> {
    if (!this.isRunning) return undefined;
    return this.op.cluster.look(this.inventory, this.guest.node, { ctid: this.ctid, script, mostBytes });
  }

  /** Runs a short script of the user's inside. */
  runScript(script: string, seconds: number, mostBytes = 64 * 1024): Promise<ScriptResult> {
    const limit = Math.ceil(Math.min(seconds, this.op.secondsLeft("step")));
    return runInside(this.shell, this.guard, { ctid: this.ctid, script, mostBytes }, limit);
  }

  async start(): Promise<void> {
    if (!this.isRunning) this.op.report.status("starting");
    await this.change(({ runtime }) => (runtime ? undefined : commands.start(this.ctid)));
  }

  async shutDown(): Promise<void> {
    if (this.isRunning) this.op.report.status("shutting down");
    await this.change(({ runtime }) => runtime && commands.shutdown(this.ctid));
  }

  /** Only for a container that this very run has made. */
  liftProtection(): Promise<void> {
    return this.change(({ ctid, config }) =>
      isOn(config.values.protection) ? commands.set(ctid, { protection: "0" }) : undefined,
    );
  }

  async moveToPool(wanted: string | undefined): Promise<void> {
    await this.change(({ ctid, pool }) =>
      pool === undefined || pool === wanted ? undefined : commands.setPoolMember(pool, ctid, false),
    );
    await this.change(({ ctid, pool }) =>
      wanted === undefined || pool === wanted ? undefined : commands.setPoolMember(wanted, ctid, true),
    );
  }

  async destroy(): Promise<void> {
    const outcome = await this.attempt(() => commands.destroy(this.ctid));
    this.op.cluster.forgetStorages();
    const isLeft = (await this.tryReload()) || (outcome?.failure !== undefined && this.inventory.guests.has(this.ctid));
    if (outcome && isLeft) throw outcome.toError();
  }

  /** Waits until eth0 has its address, since `pct start` returns before the network is up. */
  async awaitAddress(): Promise<void> {
    const { name = "eth0", ip, ip6, bridge, tag } = parseProperties(this.guest.config.current.net0);
    const has = (family: "ipv4" | "ipv6"): boolean => liveAddresses(this.guest)[family] !== undefined;
    const poll = (seconds: number, family: "ipv4" | "ipv6"): Promise<boolean> =>
      this.op.poll("network", seconds, async () => {
        const { runtime, node } = this.guest;
        const isNear = runtime !== undefined && node === this.inventory.localNode;
        await this.reload(isNear ? awaitAddressBriefly(runtime.pid, name, family) : undefined);
        return !this.isRunning || has(family);
      });

    const seconds = this.op.session.patience.address;
    if ((ip === "dhcp" || isStatic(ip)) && !has("ipv4")) {
      this.op.report.status("waiting for an address");
      await poll(seconds, "ipv4");
      if (!this.isRunning) {
        throw new HelperError(ExitCode.notRunning, "The container stopped right after its start.", {
          phase: "start",
          remedy: `To see why, run \`pct start ${this.ctid} --debug\` on node ${this.guest.node}.`,
        });
      }
      if (!has("ipv4")) {
        const network = `bridge ${bridge}${tag ? `, VLAN ${tag}` : " without a VLAN"}`;
        throw new HelperError(
          ExitCode.noAddress,
          `The container got no ${ip === "dhcp" ? "DHCP lease" : `address ${withoutPrefix(ip)}`} in ${seconds} s.`,
          {
            phase: "network",
            remedy: `Check that a DHCP server serves ${network}, or correct \`brg\`, \`vlan\` or \`net\`. Then run \`pulumi up\` again.`,
          },
        );
      }
    }
    if ((ip6 === "auto" || ip6 === "dhcp") && !has("ipv6")) await poll(IPV6_SECONDS, "ipv6");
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

export function vanished(ctid: number): HelperError {
  return new HelperError(
    ExitCode.missingInput,
    `Container ${ctid} no longer exists, or is no longer this resource's.`,
    {
      phase: "read",
      remedy: "Run `pulumi refresh`; the next `pulumi up` then creates it anew.",
    },
  );
}
