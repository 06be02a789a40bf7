import { toHelperError } from "../errors";
import { GUEST_KEYS, guestKeysAtCreation, type GuestKey } from "../install";
import { fieldsOf, isEnforced, isIgnored, remember, stateOf, updateFingerprint } from "../model";
import type { ContainerSpec, ContainerState, Memory, NodeChoices, Whereabouts } from "../model";
import { touchesNode, type Change } from "../plan";
import { ConfigUpdate } from "./config-update";
import type { Container } from "./container";
import { Installation, type InsideWork } from "./installation";
import { runPostInstall } from "./post-install";
import { rebuild } from "./rebuild";
import { Unfinished } from "./unfinished";

const INSIDE_FIELDS = new Set<string>([...GUEST_KEYS, "steps", "update"]);
const WRITTEN_AT_START: GuestKey[] = ["hostname", "timezone"];

export interface Progress {
  /** The plan that preview showed. A container that is not ready yet gets everything, planned or not. */
  changes?: readonly Change[];
  /** The outputs of the last run. */
  before?: Partial<Whereabouts>;
  /** Set if this run has just made the container. The node was checked for that, and no earlier job can be running. */
  createdWith?: NodeChoices;
}

/** Carries a plan out, and gives the new state: as the result, or inside an `Unfinished` error. */
export async function carryOut(
  container: Container,
  spec: ContainerSpec,
  memory: Memory,
  { changes = [], before, createdWith }: Progress = {},
): Promise<ContainerState> {
  try {
    await new PlanRun(container, spec, memory, changes).run(createdWith);
    // The last status stays on the resource's row.
    container.op.report.status(`container ${container.ctid} on node ${container.guest.node}`);
    return stateOf(spec, container.guest, memory, before);
  } catch (thrown) {
    const error = toHelperError(thrown, "update").with({
      container: `${container.op.owner.resource} (${container.ctid})`,
    });
    throw new Unfinished(error, memory.token, stateOf(spec, container.guest, memory, before));
  }
}

/** The order of the work: the config, a start, what runs inside. However far it gets, `memory` says what is left. */
class PlanRun {
  private readonly changes: Change[];
  private readonly installation: Installation;

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: Memory,
    private readonly planned: readonly Change[],
  ) {
    const due = planned.filter(touchesNode);
    // Until the first `up` has got to its end, everything is due.
    const rest = memory.ready
      ? []
      : fieldsOf(spec).filter((field) => isEnforced(spec, field) && !due.some((change) => change.field === field));
    this.changes = [...due, ...rest.map((field): Change => ({ field, effect: "live", why: "" }))];
    this.installation = new Installation(container, spec, memory);
  }

  async run(createdWith?: NodeChoices): Promise<void> {
    const { container, spec, memory } = this;
    const wasRunning = container.isRunning;
    const shouldRun = (memory.ready && isIgnored(spec, "started") ? undefined : spec.started) ?? wasRunning;
    Object.assign(memory, remember(memory, container.guest));
    memory.unfinished = [...(memory.ready ? [] : ["install"]), ...this.plannedFields()];
    if (!createdWith) await this.installation.attach();

    try {
      await this.updateConfig(createdWith);
    } catch (error) {
      // A change that failed must not leave a service down.
      if (wasRunning && shouldRun) await container.start().catch(() => undefined);
      throw error;
    }
    if (memory.ready)
      memory.unfinished = memory.unfinished.filter((field) => INSIDE_FIELDS.has(field) || field === "started");

    const work = this.insideWork();
    if (shouldRun || this.installation.isDue(work)) await this.bringUp();
    if (this.installation.isDue(work) && (await this.installation.run(work)).tainted) {
      await rebuild(container, spec, memory);
      await this.updateConfig();
      await this.bringUp();
      await this.installation.run(this.insideWork(), true);
    }
    if (!memory.ready) await runPostInstall(container, spec);
    if (!memory.ready || this.installation.isDue(work)) await container.reload();
    if (!shouldRun) await container.shutDown();

    if (!memory.ready) memory.appliedUpdate = updateFingerprint(spec, memory.token);
    Object.assign(memory, remember(memory, container.guest), { ready: true, unfinished: [] });
    if (memory.pendingRestart.length > 0) {
      container.op.report.warn(
        `Pending until the next restart, since \`allowRestart\` is false: ${memory.pendingRestart.join(", ")}.`,
      );
    }
  }

  private plannedFields(): string[] {
    return this.planned
      .filter(({ field, effect }) => effect !== "none" && field !== "install" && field !== "restart")
      .map(({ field }) => field);
  }

  private async updateConfig(createdWith?: NodeChoices): Promise<void> {
    const { container, spec, memory } = this;
    const update = new ConfigUpdate(container, spec, memory, this.changes);
    const choices = createdWith ?? (await update.preflight());
    const changes = (field: string): boolean => this.changes.some((change) => change.field === field);
    if (changes("gpu") && spec.settings.gpu && Object.keys(choices.gpu ?? {}).length === 0) {
      container.op.report.warn(`\`gpu\` is set, but node ${container.guest.node} has no GPU device.`);
    }
    // IPv6 must be on inside before the restart that configures it.
    if (memory.ready && container.isRunning && changes("ipv6Method"))
      await this.installation.run({ guestKeys: ["ipv6Method"] });
    await update.apply(choices);
    memory.requestedNode = spec.node;
    if (memory.ready || memory.gpuDevices.length === 0 || container.isRunning) return;
    // Only a running container can tell which groups should own the GPU.
    await container.start();
    await update.apply(choices);
  }

  private insideWork(): InsideWork {
    const { spec, memory, container } = this;
    const planned = this.plannedFields();
    const guestKeys = GUEST_KEYS.filter(
      (key) => planned.includes(key) && (container.isRunning || !WRITTEN_AT_START.includes(key)),
    );
    if (memory.ready)
      return {
        guestKeys,
        steps: planned.includes("steps"),
        update: planned.includes("update") && spec.update !== undefined,
      };
    return { guestKeys: [...guestKeys, ...guestKeysAtCreation(spec.settings)], steps: spec.steps !== undefined };
  }

  private async bringUp(): Promise<void> {
    await this.container.start();
    await this.container.awaitAddress();
  }
}
