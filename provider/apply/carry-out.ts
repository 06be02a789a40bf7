import { ExitCode, HelperError, toHelperError } from "../errors";
import { GUEST_KEYS, guestKeysAtCreation, RESOLVER_KEYS, type GuestKey } from "../install";
import {
  borrowedBy,
  claim,
  distinct,
  entriesOf,
  fieldOf,
  fieldsOf,
  isEnforced,
  isIgnored,
  listEntry,
  partsOf,
  pathOf,
  pendingFields,
  remember,
  rememberVolumes,
  stateOf,
  updateFingerprint,
} from "../model";
import type { ContainerSpec, ContainerState, Memory, NodeChoices, Outputs } from "../model";
import { touchesNode, volumesToStage, type Change } from "../plan";
import { slotsOf } from "../proxmox";
import { ConfigUpdate } from "./config-update";
import type { Container } from "./container";
import { capture, readAppVersion } from "./findings";
import { handOver, handOverAfter } from "./hand-over";
import { Hatches } from "./hatches";
import { checkHealth } from "./health";
import { Installation, type InsideWork } from "./installation";
import { claimVolumes, giveVolumesOwners } from "./mount-update";
import { runPostInstall } from "./post-install";
import { BY_HAND, rebuild } from "./rebuild";
import { abandonNewDisks, waitingSlotsIn } from "./new-disks";
import { Unfinished } from "./unfinished";

const INSIDE_FIELDS = new Set<string>([...GUEST_KEYS, "files", "steps", "update", "healthCheck", "capture"]);
const CAPTURE_AFTER = ["capture", "files", "steps", "update"];
const WRITTEN_AT_START: GuestKey[] = ["hostname", "timezone"];

export interface Progress {
  /** The plan that preview showed. A container that is not ready yet gets everything, planned or not. */
  changes?: readonly Change[];
  /** The outputs of the last run. */
  before?: Partial<Outputs>;
  /** Set if this run has just made the container. The node was checked for that, and no earlier job can be running. */
  createdWith?: NodeChoices;
  /** Start it even if it is stopped and the program does not say `started`. */
  runsByDefault?: boolean;
}

/** Carries a plan out, and gives the new state: as the result, or inside an `Unfinished` error. */
export async function carryOut(
  container: Container,
  spec: ContainerSpec,
  memory: Memory,
  { changes = [], before, ...options }: Progress = {},
): Promise<ContainerState> {
  const outputs = { ...before };
  try {
    await new PlanRun(container, spec, memory, changes, outputs).run(options);
    memory.unfinished = ["marker"];
    await handOver(container, undefined);
    memory.unfinished = [];
    // The last status stays on the resource's row.
    container.op.report.status(`container ${container.ctid} on node ${container.guest.node}`);
    return stateOf(spec, container.guest, memory, outputs);
  } catch (thrown) {
    const error = toHelperError(thrown, "update").with({
      container: `${container.op.owner.resource} (${container.ctid})`,
    });
    await handOverAfter(error, container, memory.ready ? undefined : "unfinished");
    throw new Unfinished(error, memory.token, stateOf(spec, container.guest, memory, outputs));
  }
}

/** The order of the work: the config, a start, what runs inside. However far it gets, `memory` says what is left. */
class PlanRun {
  private readonly changes: Change[];
  private readonly installation: Installation;
  private hatches!: Hatches;

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: Memory,
    private readonly planned: readonly Change[],
    /** Gets what is found inside. */
    private readonly outputs: Partial<Outputs>,
  ) {
    this.changes = planned.filter(touchesNode);
    this.installation = new Installation(container, spec, memory, Object.values(outputs.captured ?? {}));
    container.onReload = (guest) => Object.assign(memory, rememberVolumes(memory, guest));
  }

  async run({ createdWith, runsByDefault }: Progress): Promise<void> {
    const { container, spec, memory } = this;
    const planned = this.plannedFields();
    const captures =
      spec.capture !== undefined &&
      (!memory.ready || planned.some((field) => CAPTURE_AFTER.includes(pathOf(field)[0])));
    const owed = [!memory.ready && "install", ...planned, captures && "capture", spec.healthCheck && "healthCheck"];
    memory.unfinished = distinct(owed.filter((field) => typeof field === "string"));
    // A backup may have stopped it, and then starts it again before it lets go.
    await container.untilUnlocked();
    Object.assign(memory, remember(memory, container.guest));
    this.changes.push(...this.unplannedFields().map((field): Change => ({ field, effect: "live", why: "" })));
    this.hatches = new Hatches(container, spec, memory, this.changedFields());
    claim(memory, { parts: distinct(memory.claims?.parts, partsOf(spec)), borrowed: borrowedBy(memory.claims, spec) });
    const wasRunning = container.isRunning;
    const firstPid = container.guest.runtime?.pid;
    const wanted = memory.ready && isIgnored(spec, "started") ? undefined : spec.started;
    const shouldRun = wanted ?? runsByDefault ?? wasRunning;
    if (!createdWith) await this.installation.attach();
    if (!createdWith && this.mayHaveScratch()) await abandonNewDisks(container);

    await this.keepingUp(wasRunning && shouldRun, () => this.updateConfig(createdWith));
    const work = this.insideWork();
    const ownsVolume = (field: string): boolean =>
      entriesOf([field], "mounts").some((path) => spec.mounts?.[path]?.owner && spec.mounts[path].size);
    const hasWork = this.installation.isDue(work) || captures || this.changedFields().some(ownsVolume);
    if (shouldRun || hasWork) await this.hatches.guard(() => container.start());
    this.requireNothingStuck();
    if (memory.ready)
      memory.unfinished = memory.unfinished.filter(
        (field) => INSIDE_FIELDS.has(listEntry(field)?.list ?? field) || ownsVolume(field) || field === "started",
      );
    if (shouldRun || hasWork) await this.hatches.guard(() => container.awaitAddress());
    if (hasWork || entriesOf(this.changedFields(), "mounts").length > 0) await this.prepareVolumes();

    if (!memory.installed) await this.install(work);
    else if (this.installation.isDue(work)) await this.installation.run(work);
    const isNewRun = !memory.ready || container.guest.runtime?.pid !== firstPid;
    const isCheckDue = isNewRun || planned.includes("healthCheck") || (hasWork && spec.healthCheck);
    // An update has had its check, before its snapshot went.
    if (isCheckDue && container.isRunning && !work.update) await checkHealth(container, spec);
    if (!memory.ready || work.update)
      this.outputs.appVersion = await readAppVersion(container, spec, this.outputs.appVersion);
    if (captures) this.outputs.captured = await capture(container, spec);
    if (!memory.ready && !memory.isInherited) await runPostInstall(container, spec);
    if (!memory.ready || hasWork) await container.reload();
    // Unless the program wants it stopped, we stop only what we started.
    if (!shouldRun && (hasWork || wanted === false || !memory.ready)) await container.shutDown();

    if (!memory.ready) memory.appliedUpdate = updateFingerprint(spec, memory.token);
    Object.assign(memory, remember(memory, container.guest), { ready: true, isInherited: undefined });
    this.hatches.settle();
    claim(memory, { parts: partsOf(spec) });
    if (memory.pendingRestart.length > 0) {
      container.op.report.warn(
        `Pending until the next restart, since \`allowRestart\` is false: ${memory.pendingRestart.join(", ")}.`,
      );
    }
  }

  /** Whether a rebuild or a rollback that broke off may have left something. */
  private mayHaveScratch(): boolean {
    const { memory, spec, container } = this;
    const mayHaveReverted = spec.backupTo !== undefined && this.plannedFields().includes("update");
    return !memory.installed || mayHaveReverted || waitingSlotsIn(container.guest.config.values).length > 0;
  }

  /** What is due although preview could not show it. */
  private unplannedFields(): string[] {
    const { container, spec, memory } = this;
    const isPlanned = (field: string): boolean => this.changes.some((change) => change.field === field);
    // GPU devices that the node no longer has, or the next node never had, would keep the container from starting.
    const { nodeGpus = memory.gpuDevices } = container.guest;
    const hasLostGpu = isPlanned("node") || memory.gpuDevices.some((path) => !nodeGpus.includes(path));
    if (memory.ready)
      return spec.settings.gpu && hasLostGpu && !isPlanned("gpu") && !isIgnored(spec, "gpu") ? ["gpu"] : [];
    // Until the first `up` has got to its end everything is due, except lifting a protection that somebody has set.
    const isDue = (field: string): boolean => field !== "protection" || spec.settings.protection === true;
    return fieldsOf(spec).filter((field) => isEnforced(spec, field) && isDue(field) && !isPlanned(field));
  }

  /** A change that failed must not leave a service down. */
  private async keepingUp<Result>(wasUp: boolean, change: () => Promise<Result>): Promise<Result> {
    try {
      return await change();
    } catch (error) {
      if (wasUp) await this.container.start().catch(() => undefined);
      throw error;
    }
  }

  /** A change that Proxmox fails to apply at a start stays pending, and the start succeeds without it. */
  private requireNothingStuck(): void {
    const { container, spec, memory } = this;
    if (!container.isRunning || remember(memory, container.guest).pendingRestart.length > 0) return;
    const stuck = pendingFields({ guest: container.guest, spec, memory }, this.changedFields());
    if (stuck.length === 0) return;
    throw new HelperError(ExitCode.general, `Proxmox could not apply ${stuck.join(", ")}, which stays pending.`, {
      phase: "update",
      remedy: `The log of the container's last start in Proxmox says why. \`pct pending ${container.ctid}\` on node ${container.guest.node} lists what waits.`,
    });
  }

  /** The app's installer, then its volumes and its protection, then the rest of `work`. */
  private async install(work: InsideWork): Promise<void> {
    const { container, spec, memory, installation } = this;
    const update = this.configUpdate();
    const settleVolumes = (): Promise<void> => this.keepingUp(true, () => update.settleVolumes());
    const isInterlude = spec.settings.protection === true || volumesToStage(spec).length > 0;
    const first = isInterlude ? { guestKeys: work.guestKeys } : work;
    try {
      if ((await installation.run(first)).tainted) {
        this.requireRebuildAnnounced();
        await this.keepingUp(true, () => rebuild(container, spec, memory));
        await this.updateConfig();
        await this.bringUp();
        await installation.run(first);
      }
    } catch (error) {
      // Whoever finishes the install by hand expects the volumes in their places.
      if (installation.hasInstallerFailed)
        await settleVolumes()
          .then(() => this.bringUp())
          .catch(() => undefined);
      throw error;
    }
    if (!isInterlude) return;
    await settleVolumes();
    await update.setProtection();
    await this.bringUp();
    const rest = { files: work.files, steps: work.steps };
    if (installation.isDue(rest)) await installation.run(rest);
  }

  /** For a restored or reclaimed container, preview could only say "create". */
  private requireRebuildAnnounced(): void {
    if (!this.memory.isInherited || this.planned.some(({ effect }) => effect === "rebuild")) return;
    throw new HelperError(ExitCode.general, "The installer never finished in this container.", {
      phase: "install",
      remedy: `The next \`pulumi up\` runs it again on a fresh root disk. ${BY_HAND}`,
    });
  }

  private plannedFields(): string[] {
    return this.planned
      .filter(({ field, effect }) => effect !== "none" && field !== "install" && field !== "restart")
      .map(({ field }) => field);
  }

  private async updateConfig(createdWith?: NodeChoices): Promise<void> {
    const { container, spec, memory } = this;
    const update = this.configUpdate();
    const choices = createdWith ?? (await update.preflight());
    const changes = (field: string): boolean => this.changes.some((change) => change.field === field);
    if (changes("gpu") && spec.settings.gpu && Object.keys(choices.gpu ?? {}).length === 0) {
      container.op.report.warn(`\`gpu\` is set, but node ${container.guest.node} has no GPU device.`);
    }
    // These must be in place inside before the restart that configures the network.
    const early =
      this.insideWork().guestKeys?.filter((key) => key === "ipv6Method" || RESOLVER_KEYS.includes(key)) ?? [];
    if (memory.ready && container.isRunning && early.length > 0) await this.installation.run({ guestKeys: early });
    await update.apply(choices);
    memory.requestedNode = spec.node;
    if (memory.ready || memory.gpuDevices.length === 0 || container.isRunning) return;
    // Only a running container can tell which groups should own the GPU.
    await this.hatches.guard(() => container.start());
    await this.configUpdate().apply(choices);
  }

  private insideWork(): InsideWork {
    const { spec, memory, container } = this;
    const planned = this.plannedFields();
    const usesDhcp = slotsOf(container.guest.config.values, "net").some(([, value]) => /\bip6?=dhcp/.test(value));
    const changesNetwork = !memory.ready || planned.some((field) => fieldOf(field)?.neverPending);
    const isDue = (key: GuestKey): boolean => {
      if (!RESOLVER_KEYS.includes(key))
        return planned.includes(key) && (container.isRunning || !WRITTEN_AT_START.includes(key));
      return usesDhcp && (planned.includes(key) || (changesNetwork && spec.settings[key] !== undefined));
    };
    const guestKeys = GUEST_KEYS.filter(isDue);
    const allFiles = Object.keys(spec.files ?? {}).filter((path) => !memory.ready || !isIgnored(spec, `files:${path}`));
    if (memory.ready)
      return {
        guestKeys,
        // An updater may put its own in their places.
        files: planned.includes("update") ? allFiles : entriesOf(planned, "files"),
        steps: planned.includes("steps"),
        update: planned.includes("update") && spec.update !== undefined,
      };
    return {
      guestKeys: [...guestKeys, ...guestKeysAtCreation(spec.settings)],
      files: allFiles,
      steps: spec.steps !== undefined,
    };
  }

  private async bringUp(): Promise<void> {
    await this.container.start();
    await this.container.awaitAddress();
    await this.prepareVolumes();
  }

  private async prepareVolumes(): Promise<void> {
    await claimVolumes(this.container, this.spec);
    await giveVolumesOwners(this.container, this.spec, entriesOf(this.changedFields(), "mounts"));
  }

  private changedFields(): string[] {
    return this.changes.map(({ field }) => field);
  }

  private configUpdate(): ConfigUpdate {
    return new ConfigUpdate(this.container, this.spec, this.memory, this.changes, this.hatches);
  }
}
