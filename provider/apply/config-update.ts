import { HelperError } from "../errors";
import {
  borrowedBy,
  entriesOf,
  fieldOf,
  mountsIn,
  ownDescription,
  pendingFields,
  readMarker,
  same,
  withMarker,
} from "../model";
import type { ContainerSpec, Memory, NodeChoices } from "../model";
import { editFor, USB_LINES, type Change, type ConfigEdit } from "../plan";
import {
  checkMigration,
  commands,
  editConfig,
  isOn,
  parseVolume,
  readGuestFile,
  requireQuorum,
  sameNotes,
} from "../proxmox";
import type { Guest } from "../proxmox";
import { settleAddressRace } from "./address-race";
import type { Container } from "./container";
import { disksOf, growDisk, moveDisk, mustMove, requireRoomToMove, type Disk } from "./disks";
import type { Hatches } from "./hatches";
import { IdMapUpdate } from "./id-map-update";
import { MountUpdate } from "./mount-update";
import { markerFor } from "./ownership";
import { preflight } from "./preflight";

/** Brings what Proxmox holds of a container in line with some fields of the spec. Each part is safe to run again. */
export class ConfigUpdate {
  private readonly fields: string[];
  private readonly disks: Disk[];
  private readonly node: string;
  private readonly mounts: MountUpdate;
  private targetStorage?: string;

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: Memory,
    private readonly changes: readonly Change[],
    private readonly hatches: Hatches,
  ) {
    this.fields = changes.map(({ field }) => field);
    this.disks = disksOf(spec, this.fields);
    this.mounts = new MountUpdate(container, spec, memory, entriesOf(this.fields, "mounts"));
    this.node = (this.fields.includes("node") ? spec.node : undefined) ?? container.guest.node;
  }

  async preflight(): Promise<NodeChoices> {
    const { container, spec, memory, fields, node } = this;
    const { op, guest } = container;
    requireQuorum(container.inventory);
    const storage = spec.settings.containerStorage ?? parseVolume(guest.config.values.rootfs).storage ?? "";
    if (!fields.some((name) => name === "node" || fieldOf(name)?.needsPreflight)) return { storage };
    const inventory = await op.cluster.inventory();
    const facts = await op.cluster.facts(inventory, node);
    for (const disk of this.disks) if (mustMove(guest, disk)) requireRoomToMove(facts, guest, disk);
    if (node !== guest.node) {
      const { set, remove } = this.edit(guest, this.bindFields(), { storage });
      const values = Object.fromEntries(
        Object.entries({ ...guest.config.values, ...set }).filter(([key]) => !remove.includes(key)),
      );
      this.targetStorage = checkMigration({
        ctid: guest.ctid,
        config: { ...guest.config, values, current: values },
        source: await op.cluster.facts(inventory, guest.node),
        target: facts,
        namedStorage: spec.settings.containerStorage,
        borrowed: borrowedBy(memory.claims, spec),
        isUnderHa: (await op.cluster.surroundings(guest.ctid)).isUnderHa,
      });
    }
    return preflight(op, { inventory, node, spec, fields, memory, storage: this.targetStorage ?? storage, guest });
  }

  /** If a restart is due and allowed, this only shuts the container down. The caller starts it, once for all changes. */
  async apply(given: NodeChoices): Promise<void> {
    const { container, spec, memory, fields, mounts } = this;
    const choices = { ...given, staged: await mounts.check(given.volumes) };
    const idMap = new IdMapUpdate(container, spec, memory, fields, choices);
    await idMap.check();
    if (fields.includes("gpu")) await this.findGpuGroups(choices);
    // Protection blocks a change of disks even in the call that lifts it.
    if (!spec.settings.protection) await this.setProtection();
    await this.growDisks();
    await this.relocate(choices);
    await idMap.apply();
    this.hatches.noteFormerOptions();

    const later = [
      ...mounts.additions.map((path) => `mounts:${path}`),
      ...(mounts.isDue || !memory.installed ? ["protection"] : []),
    ];
    await this.setOptions(
      fields.filter((field) => !later.includes(field)),
      choices,
    );
    if (fields.includes("net")) await settleAddressRace(container, spec);
    await this.editRawLines(choices);
    if (await this.hatches.writeLines()) this.awaitRestart(["lxc"]);
    // A migration may have renamed the detached volumes.
    const volumes = Object.fromEntries(
      Object.keys(choices.volumes ?? {}).map((path) => [path, memory.volumes[path] ?? ""]),
    );
    await mounts.attach((field) => this.set([field], { ...choices, volumes }));
    // A volume that was attached again has its old size.
    await this.growDisks();
    if (memory.installed) await this.settleVolumes();
    await this.setProtection();
    if (fields.includes("pool")) await container.moveToPool(spec.pool);
    const mayRestart = spec.allowRestart !== false || (!memory.ready && !memory.isInherited);
    if (memory.pendingRestart.length > 0 && mayRestart) await container.shutDown();
  }

  /** Puts the staged volumes in their places. If there are any, that leaves the container stopped. */
  async settleVolumes(): Promise<void> {
    await this.mounts.fillStaged();
    await this.set(
      entriesOf(this.fields, "mounts").map((path) => `mounts:${path}`),
      { storage: "" },
    );
  }

  /** While the installer is unfinished, protection is neither set nor lifted: it then always is its owner's own. */
  async setProtection(): Promise<void> {
    if (this.fields.includes("protection") && this.memory.installed) await this.set(["protection"], { storage: "" });
  }

  /** Sets the options, and notes which of them wait for a restart. */
  private async setOptions(fields: readonly string[], choices: NodeChoices): Promise<void> {
    const { container, spec, memory } = this;
    const edit = this.edit(container.guest, fields, choices);
    const before = { pendingRestart: memory.pendingRestart, gpuDevices: memory.gpuDevices };
    const gpuDevices = fields.includes("gpu") ? Object.keys(choices.gpu ?? {}) : memory.gpuDevices;
    // Noted first, so that a run that loses its connection still knows of them.
    const changes = this.changes.filter(
      (change) => fields.includes(change.field) && this.mayNeedRestart(change, choices),
    );
    this.awaitRestart(changes.map(({ field }) => field));
    memory.gpuDevices = [...new Set([...memory.gpuDevices, ...gpuDevices])];
    const { guest } = container;
    try {
      await this.set(fields, choices);
    } catch (error) {
      const wasReadBack = container.guest !== guest && !(error instanceof HelperError && error.phase === "connect");
      if (wasReadBack && same(container.guest.config.values, guest.config.values)) Object.assign(memory, before);
      throw error;
    }
    memory.gpuDevices = gpuDevices;
    // The plan only guessed at what needs a restart. Proxmox's pending list says what does.
    const { pending } = container.guest.config;
    if (pending.length === 0)
      memory.pendingRestart = memory.pendingRestart.filter((name) => fieldOf(name)?.neverPending);
    this.awaitRestart(pendingFields({ guest: container.guest, spec, memory }, fields));
    if (memory.pendingRestart.length > 0) return;
    this.awaitRestart(pending.filter((key) => key in edit.set || edit.remove.includes(key)));
  }

  private edit(guest: Guest, fields: readonly string[], choices: NodeChoices): ConfigEdit {
    return editFor({ guest, spec: this.spec, memory: this.memory }, fields, choices);
  }

  private mayNeedRestart({ field, effect }: Change, choices: NodeChoices): boolean {
    if (["restart", "node", "lxc", "idmap"].includes(field)) return false;
    const differs = Object.values(this.edit(this.container.guest, [field], choices)).some(
      (part) => Object.keys(part).length > 0,
    );
    if (!this.memory.ready) return differs;
    // If the config has it already, a killed run may have written it and never restarted. But an adopted container
    // has most likely had it all along.
    return effect === "restart" && (differs || !this.spec.adopt);
  }

  private awaitRestart(names: readonly string[]): void {
    const { memory, container } = this;
    memory.pid = container.guest.runtime?.pid;
    memory.pendingRestart = container.isRunning ? [...new Set([...memory.pendingRestart, ...names])] : [];
  }

  private async findGpuGroups({ gpu = {} }: NodeChoices): Promise<void> {
    const { container } = this;
    if (!container.isRunning || Object.keys(gpu).length === 0) return;
    const groups = await readGuestFile(container.shell, container.ctid, "/etc/group");
    const idOf = (name: string): string | undefined => new RegExp(`^${name}:[^:]*:(\\d+):`, "m").exec(groups)?.[1];
    for (const [path, fallback] of Object.entries(gpu)) {
      gpu[path] = Number((/renderD|kfd/.test(path) ? idOf("render") : undefined) ?? idOf("video") ?? fallback);
    }
  }

  private async growDisks(): Promise<void> {
    for (const disk of this.disks) await growDisk(this.container, disk);
  }

  /** The changes to binds that exist. They come before a migration, which takes no bind that is not marked as shared. */
  private bindFields(): string[] {
    return mountsIn(this.container.guest.config.values)
      .filter(({ volume }) => volume.storage === undefined)
      .map(({ path }) => `mounts:${path}`)
      .filter((field) => this.fields.includes(field));
  }

  private async relocate(choices: NodeChoices): Promise<void> {
    const { container, node } = this;
    if (node === container.guest.node && !this.disks.some((disk) => mustMove(container.guest, disk))) return;
    await container.shutDown();
    if (node !== container.guest.node) {
      await this.set(this.bindFields(), choices);
      container.op.report.status(`migrating to node ${node}`);
    }
    await container.change((guest) =>
      guest.node === node ? undefined : commands.migrate(guest.ctid, node, this.targetStorage),
    );
    for (const disk of this.disks) await moveDisk(container, disk);
  }

  private set(fields: readonly string[], choices: NodeChoices): Promise<void> {
    const { container, spec } = this;
    return container.change((guest) => {
      const { set, remove } = this.edit(guest, fields, choices);
      const notes = guest.config.description;
      const { os, stage, replaces, restored } = readMarker(notes, guest.ctid) ?? {};
      const marker = { ...markerFor(spec, guest.ctid, this.memory.token), os, stage, replaces, restored };
      const description = withMarker(
        notes,
        marker,
        fields.includes("description") ? spec.description : ownDescription(notes),
      );
      if (!sameNotes(description, notes)) set.description = description;
      return Object.keys(set).length + remove.length > 0 ? commands.set(guest.ctid, set, remove) : undefined;
    });
  }

  private editRawLines(choices: NodeChoices): Promise<void> {
    return this.container.change((guest) => {
      const { addRaw, removeRaw } = this.edit(guest, this.fields, choices);
      const wantsUsb = !this.memory.ready && !this.memory.isInherited && !isOn(guest.config.values.unprivileged);
      const add = [
        ...USB_LINES.filter((line) => wantsUsb && !guest.config.raw.some((other) => same(line, other))),
        ...addRaw,
      ];
      return add.length + removeRaw.length > 0 ? editConfig(guest.ctid, { add, remove: removeRaw }) : undefined;
    });
  }
}
