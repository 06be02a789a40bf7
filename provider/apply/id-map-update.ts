import { ExitCode, HelperError } from "../errors";
import { areChained, borrowedBy, claim, containerWideRanges, DEFAULT_MAP, entriesOf, exceptionsIn } from "../model";
import {
  formatRange,
  mapLinesFor,
  mapLinesIn,
  mapOf,
  mountsIn,
  same,
  shiftsBetween,
  tidy,
  wholeMap,
  without,
} from "../model";
import type { Claims, ContainerSpec, IdRange, Memory, NodeChoices } from "../model";
import { allowIds, findOwned, runCommand, shiftOwners, type GuestConfig } from "../proxmox";
import type { Shell } from "../ssh";
import type { Container } from "./container";
import { requireOneMap } from "./folder-owners";
import type { Operation } from "./operation";

const refuse = (problem: string, remedy: string): HelperError =>
  new HelperError(ExitCode.invalidInput, problem, { phase: "preflight", remedy: `${remedy} Nothing was changed.` });

/** A container starts only if the node allows root every ID of its map. */
export async function allowMap(op: Operation, shell: Shell, exceptions: readonly IdRange[]): Promise<void> {
  if (exceptions.length === 0) return;
  const ids = exceptions.map(({ type, hostId, count }) => ({ type, first: hostId, count }));
  const outcome = await runCommand(shell, op.logs.build, allowIds(ids));
  if (outcome.failure) throw outcome.toError();
  if (outcome.output.trim() !== "") op.report.info(outcome.output.trim());
}

/** Gives a stopped container a new map, and the files on the disks at `folders` the owners that go with it. */
export function remap(container: Container, exceptions: readonly IdRange[], folders: readonly string[]): Promise<void> {
  return container.change(({ ctid, config }) => {
    if (same(exceptionsIn(config), exceptions)) return undefined;
    container.op.report.status("changing the owners of its files");
    const shifts = shiftsBetween(mapOf(config), wholeMap(exceptions)).map((shift) => formatRange(shift, ":"));
    return shiftOwners(ctid, folders, shifts, { remove: mapLinesIn(config), add: mapLinesFor(exceptions) });
  });
}

/** Brings the container's ID map in line with `idmap`, and with the owners of bound folders that need it. */
export class IdMapUpdate {
  private readonly owners: NonNullable<Claims["folderOwners"]>;
  private readonly exceptions: IdRange[];

  constructor(
    private readonly container: Container,
    private readonly spec: ContainerSpec,
    private readonly memory: Memory,
    private readonly fields: readonly string[],
    choices: NodeChoices,
  ) {
    const former = memory.claims?.folderOwners ?? {};
    const unchanged = Object.entries(former).filter(([path]) => !entriesOf(fields, "mounts").includes(path));
    this.owners = { ...Object.fromEntries(unchanged), ...choices.folderOwners };
    // Exceptions that somebody wrote by hand stay until the program has an `idmap`.
    const others = fields.includes("idmap")
      ? (spec.idmap ?? [])
      : without(exceptionsIn(this.config), without(containerWideRanges(former), spec.idmap ?? []));
    this.exceptions = tidy([...others, ...containerWideRanges(this.owners)]);
  }

  private get config(): GuestConfig {
    return this.container.guest.config;
  }

  private get isDue(): boolean {
    return !same(exceptionsIn(this.config), this.exceptions);
  }

  /** Refuses what cannot work, while the container still runs. */
  async check(): Promise<void> {
    const { container, spec, memory } = this;
    if (!this.isDue) return;
    requireOneMap(this.exceptions);
    const shifts = shiftsBetween(mapOf(this.config), wholeMap(this.exceptions));
    if (areChained(shifts))
      throw refuse(
        "The new ID map gives an ID of the node to another ID inside.",
        "Take it out of the map in one `pulumi up`, and put it back in the next.",
      );
    if (container.isRunning && spec.allowRestart === false && (memory.ready || memory.isInherited))
      throw refuse(
        "The container's ID map must change, and `allowRestart: false` forbids the restart.",
        "Allow it for this one `pulumi up`.",
      );

    const leaving = shifts.map(({ type, id, count }) => ({ type, first: id, count }));
    // IDs that the default gives stand for files that the container made. Others are the node's own choice.
    const made = leaving.filter(({ first }) =>
      DEFAULT_MAP.some(({ hostId, count }) => first >= hostId && first < hostId + count),
    );
    for (const { path, volume } of made.length > 0 ? mountsIn(this.config.values) : []) {
      if (this.isBorrowed(volume.id))
        throw refuse(
          `A new ID map could orphan files on ${volume.id}, whose owners are not ours to change.`,
          `To change it all the same, remove the mount at ${path} first, in a \`pulumi up\` of its own, and mend the owners yourself.`,
        );
      const found = volume.storage === undefined ? await findOwned(container.shell, volume.id, made) : undefined;
      if (found === undefined) continue;
      const changes = shifts.map(({ type, id, hostId }) => `${type} ${id} to ${hostId}`).join(", ");
      throw refuse(
        `With the new ID map ${found}, which is bound at ${path}, would belong to nobody inside.`,
        `A folder of the node is never chowned for you. Change its files from ${changes}.`,
      );
    }
  }

  /** If the map changes, this leaves the container stopped. */
  async apply(): Promise<void> {
    const { container, memory } = this;
    if (this.isDue || this.fields.includes("node")) await allowMap(container.op, container.shell, this.exceptions);
    if (this.isDue) {
      await container.shutDown();
      const volumes = mountsIn(this.config.values).filter(
        ({ volume }) => volume.storage !== undefined && !this.isBorrowed(volume.id),
      );
      await remap(container, this.exceptions, ["/", ...volumes.map(({ path }) => path)]);
    }
    claim(memory, { folderOwners: this.owners });
  }

  private isBorrowed(volume: string): boolean {
    return borrowedBy(this.memory.claims, this.spec).includes(volume);
  }
}
