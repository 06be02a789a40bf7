import { GUEST_KEYS, guestKeysAtCreation, type GuestKey } from "../install";
import { parseVolume, postInstallCommand, postInstallLog } from "../proxmox";
import type { Container } from "./container";
import type { Choices } from "./draft";
import { fieldsOf, isIgnored } from "./fields";
import { Installation, type InsideWork } from "./installation";
import { remember, whereaboutsOf } from "./observe";
import type { Change } from "./change";
import { updateFingerprint } from "./plan-install";
import { rebuild } from "./rebuild";
import { Reconfiguration } from "./reconfigure";
import { isEnforced } from "./options";
import type { ContainerSpec, Memory } from "./spec";

const INSIDE_FIELDS = new Set<string>([...GUEST_KEYS, "steps", "update"]);
const WRITTEN_AT_START: GuestKey[] = ["hostname", "timezone"];

/** Carries a plan out. However far it gets, `memory` tells the next run what is left. */
export class Convergence {
  private readonly changes: Change[];
  private readonly installation: Installation;

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: Memory,
    private readonly planned: readonly Change[],
  ) {
    const due = planned.filter(({ effect }) => effect !== "none");
    // Until the first `up` has got to its end, everything is due.
    const rest = memory.ready
      ? []
      : fieldsOf(spec).filter((field) => isEnforced(spec, field) && !due.some((change) => change.field === field));
    this.changes = [...due, ...rest.map((field): Change => ({ field, effect: "live", why: "" }))];
    this.installation = new Installation(container, spec, memory);
  }

  /** `settled` is given for a container that this very run has made. */
  async run(settled?: Choices): Promise<void> {
    const { container, spec, memory } = this;
    const wasRunning = container.isRunning;
    const shouldRun = (memory.ready && isIgnored(spec, "started") ? undefined : spec.started) ?? wasRunning;
    Object.assign(memory, remember(memory, container.guest));
    memory.unfinished = [...(memory.ready ? [] : ["install"]), ...this.plannedFields()];
    if (!settled) await this.installation.attach();

    try {
      await this.reconfigure(settled);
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
      await this.reconfigure();
      await this.bringUp();
      await this.installation.run(this.insideWork(), true);
    }
    if (!memory.ready) await this.runHook();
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

  private async reconfigure(settled?: Choices): Promise<void> {
    const { container, spec, memory } = this;
    const reconfiguration = new Reconfiguration(container, spec, memory, this.changes);
    const choices = settled ?? (await reconfiguration.preflight());
    const changes = (field: string): boolean => this.changes.some((change) => change.field === field);
    if (changes("gpu") && spec.settings.gpu && Object.keys(choices.gpu ?? {}).length === 0) {
      container.op.report.warn(`\`gpu\` is set, but node ${container.guest.node} has no GPU device.`);
    }
    // IPv6 must be on inside before the restart that configures it.
    if (memory.ready && container.isRunning && changes("ipv6Method"))
      await this.installation.run({ guestKeys: ["ipv6Method"] });
    await reconfiguration.apply(choices);
    memory.requestedNode = spec.node;
    if (memory.ready || memory.gpuDevices.length === 0 || container.isRunning) return;
    // Only a running container can tell which groups should own the GPU.
    await container.start();
    await reconfiguration.apply(choices);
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

  /** As upstream: on the node, once, and its failure is not the install's. */
  private async runHook(): Promise<void> {
    const { container, spec } = this;
    const { postInstall, sdnVnet, brg } = spec.settings;
    if (postInstall === undefined) return;
    container.op.report.status(`running ${postInstall} on the node`);
    const { ctid, ip = "", hostname } = whereaboutsOf(container.guest, spec);
    const { name = container.op.owner.resource, nsapp = name } = spec.__helper.app ?? {};
    const storage = parseVolume(container.guest.config.values.rootfs).storage ?? "";
    const env = {
      APP: name,
      NSAPP: nsapp,
      CTID: String(ctid),
      IP: ip,
      HN: hostname,
      STORAGE: storage,
      BRG: sdnVnet ?? brg ?? "",
    };
    const outcome = await container.attempt(() => postInstallCommand(ctid, postInstall, env));
    if (outcome?.failure)
      container.op.report.warn(`The post-install hook failed. Its output is in ${postInstallLog(ctid)} on the node.`);
  }
}
