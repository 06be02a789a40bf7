import { ExitCode, HelperError } from "../errors";
import { findMount, liesIn, mountAbove, mountFor, mountsIn, nextSlotMove, stagingPath } from "../model";
import type { ContainerSpec, Memory, NodeChoices } from "../model";
import { isInBind, volumesToStage } from "../plan";
import {
  claimLostAndFound,
  editConfig,
  fillVolume,
  formatProperties,
  inspectFolders,
  isOn,
  linesOf,
  parseFolders,
} from "../proxmox";
import type { ConfigValues, Folder } from "../proxmox";
import { command } from "../ssh";
import type { Container } from "./container";

/** What is at these paths. Nothing for a stopped container whose disks cannot be mounted, as with a bind that is gone. */
export async function lookAtFolders(container: Container, paths: readonly string[]): Promise<Folder[]> {
  const outcome = paths.length > 0 ? await container.attempt((guest) => inspectFolders(guest, paths)) : undefined;
  if (outcome?.failure && container.isRunning) throw outcome.toError();
  return outcome && !outcome.failure ? parseFolders(outcome.output) : [];
}

/** Lets the container change the owner of all that is on the volumes that the program names. */
export async function claimVolumes(container: Container, spec: ContainerSpec): Promise<void> {
  const { config, runtime, ctid } = container.guest;
  const paths = mountsIn(config.current)
    .filter(({ path, volume }) => volume.storage !== undefined && spec.mounts?.[path] && !isOn(volume.properties.ro))
    .map(({ path }) => path);
  if (!runtime || paths.length === 0 || !isOn(config.current.unprivileged)) return;
  const outcome = await container.attempt(() => claimLostAndFound(ctid, runtime.pid, paths));
  if (outcome?.failure) throw outcome.toError();
}

/** Gives the top folders of these volumes the owners that the program names. */
export async function giveVolumesOwners(
  container: Container,
  spec: ContainerSpec,
  paths: readonly string[],
): Promise<void> {
  const calls = paths.flatMap((path) => {
    const { owner, size } = spec.mounts?.[path] ?? {};
    const isInPlace = findMount(container.guest.config.current, path) !== undefined;
    return owner && size !== undefined && isInPlace ? [command("chown", `${owner.uid}:${owner.gid}`, path)] : [];
  });
  if (calls.length === 0 || !container.isRunning) return;
  const { status, stderr } = await container.runScript(calls.join("\n"), 60);
  if (status !== 0)
    throw new HelperError(status, "A volume could not be given its `owner`.", {
      phase: "update",
      logTail: linesOf(stderr),
    });
}

const refuse = (problem: string, remedy: string): HelperError =>
  new HelperError(ExitCode.invalidInput, problem, { phase: "preflight", remedy });

/** Adds mounts so that they hide nothing: parents first, and a folder's files moved onto its new volume. */
export class MountUpdate {
  /** The paths that the container lacks, parents first. */
  readonly additions: string[];

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: Memory,
    /** The paths of all mounts that change. */
    private readonly paths: readonly string[],
  ) {
    this.additions = paths.filter((path) => spec.mounts?.[path] && !mountFor(this.values, path)).sort();
  }

  private get values(): ConfigValues {
    return this.container.guest.config.values;
  }

  /** Whether anything is to be done beyond a plain `pct set`. */
  get isDue(): boolean {
    return this.additions.length + this.staged().length > 0 || nextSlotMove(this.values, this.paths) !== undefined;
  }

  /** Refuses what cannot work, before anything changes. Gives the new volumes that must receive their folders' files. */
  async check(keptVolumes: NodeChoices["volumes"] = {}): Promise<string[]> {
    const { container, spec, memory, additions } = this;
    const folders = await lookAtFolders(container, additions);
    const staged = additions.filter((path, index) => {
      // Inside a mount that comes or goes, today's folder says nothing of tomorrow's.
      const folder = this.paths.some(
        (other) => liesIn(path, other) && (additions.includes(other) || !spec.mounts?.[other]),
      )
        ? undefined
        : folders[index];
      const isNewVolume = spec.mounts?.[path]?.size !== undefined && !keptVolumes[path];
      const takesFiles = isNewVolume && !this.isInBind(path);
      if (folder) this.requireMountable(path, folder, takesFiles, keptVolumes[path]);
      if (!memory.installed) return takesFiles && volumesToStage(spec).includes(path);
      return takesFiles && folder?.kind !== "absent" && folder?.kind !== "plain";
    });
    const reason = [...staged, ...this.coveringAdditions(), ...this.staged()][0];
    if (
      reason !== undefined &&
      container.isRunning &&
      spec.allowRestart === false &&
      (memory.ready || memory.isInherited)
    ) {
      throw refuse(
        `The mount at ${reason} would hide what is there now. Mending that takes a restart, which \`allowRestart: false\` forbids.`,
        "Allow the restart for this one `pulumi up`. Nothing was changed.",
      );
    }
    return staged;
  }

  /** `set` writes one field. Each gets its own `pct set`: one that half fails saves nothing, and undoes nothing. */
  async attach(set: (field: string) => Promise<void>): Promise<void> {
    // A mount that is being removed must be gone before another goes inside it.
    const isInOutgoing = (path: string): boolean =>
      mountAbove(this.container.guest.config.current, path)?.path !== mountAbove(this.values, path)?.path;
    if (this.coveringAdditions().length > 0 || (this.spec.allowRestart !== false && this.additions.some(isInOutgoing)))
      await this.container.shutDown();
    for (const path of this.additions) await set(`mounts:${path}`);
    await this.putParentsFirst();
  }

  /** Puts each staged volume in its folder's place, with the folder's files. Leaves the container stopped for that. */
  async fillStaged(): Promise<void> {
    const { container } = this;
    // The deepest first, or a volume above it would take its files.
    for (const path of this.staged().sort().reverse()) {
      await container.shutDown();
      container.op.report.status(`moving ${path} onto its volume`);
      await container.change(({ ctid, config }) => {
        const mount = findMount(config.values, stagingPath(path));
        if (!mount) return undefined;
        const line = formatProperties({ ...mount.volume.properties, mp: path }, "volume");
        const edit = { forget: [mount.slot], add: [[mount.slot, line] as const] };
        // The files of a bound folder are the node's, and stay where they are.
        return this.isInBind(path)
          ? editConfig(ctid, { ...edit, expectStopped: true })
          : fillVolume(ctid, path, mount.path, edit);
      });
      await this.putParentsFirst();
    }
  }

  private requireMountable(path: string, { kind, link }: Folder, takesFiles: boolean, keptVolume?: string): void {
    if (kind === "link") {
      throw refuse(
        `Proxmox mounts nothing at ${path}, since ${link} is a symbolic link inside the container.`,
        `Set \`path\` to what \`realpath -m ${path}\` prints there. Nothing was changed.`,
      );
    }
    if (kind === "file")
      throw refuse(
        `There is a file in the way of the mount at ${path}.`,
        "Choose another `path`. Nothing was changed.",
      );
    if (kind !== "files" || takesFiles || !this.memory.ready || this.coveringAdditions().includes(path)) return;
    if (keptVolume === undefined)
      return this.container.op.report.warn(
        `The mount at ${path} covers the files that are there. They show again once it is removed.`,
      );
    throw refuse(
      `Both the folder ${path} and its detached volume ${keptVolume} may hold data, and the volume would hide the folder's.`,
      "Move the folder's files away inside the container, then run `pulumi up` again. Nothing was changed.",
    );
  }

  private isInBind(path: string): boolean {
    const above = mountAbove(this.values, path);
    return (
      isInBind(this.spec, path) ||
      (above !== undefined && above.volume.storage === undefined && !this.paths.includes(above.path))
    );
  }

  private coveringAdditions(): string[] {
    return this.additions.filter((path) => mountsIn(this.values).some((mount) => liesIn(mount.path, path)));
  }

  private staged(): string[] {
    return this.paths.filter((path) => this.spec.mounts?.[path] && findMount(this.values, stagingPath(path)));
  }

  /** Proxmox mounts in the order of the slots. */
  private async putParentsFirst(): Promise<void> {
    while (nextSlotMove(this.values, this.paths)) {
      // Stopping applies pending changes, so the move is worked out after it.
      await this.container.shutDown();
      const move = nextSlotMove(this.values, this.paths);
      if (!move) return;
      const { from, to } = move;
      const line = this.values[from] ?? "";
      const edit = { expect: [[from, line] as const], expectStopped: true, forget: [from], add: [[to, line] as const] };
      await this.container.change(({ ctid, config }) => (to in config.values ? undefined : editConfig(ctid, edit)));
    }
  }
}
