// Performs the planner's actions on the cluster in memory, as apply/ does on a real one, and breaks one of them.
import type { ClusterAccess, Driver, Target } from "../../provider/apply";
import { ExitCode, HelperError } from "../../provider/errors";
import { markerEnd, markerIn, markerStart, ownerOf, scratchNotes, withMarker } from "../../provider/model";
import {
  hasToken,
  WAITING_SLOTS,
  type Action,
  type ActionOf,
  type Kind,
  type Sight,
  type Situation,
} from "../../provider/plan";
import { formatProperties, parseVolume, type FileEdit, type JobsEdit } from "../../provider/proxmox";
import { answer } from "./answers";
import { isDisk, Refused, type Cluster, type Container } from "./cluster";
import { boot, leaveHalfDone, leaveHalfMade } from "./power-cut";
import { capture, changeRecord, readFiles, recordOf, runJob, unpackTemplate } from "./software";

/**
 * - `fail`: the command fails, and has done nothing, or half of its work where it has halves
 * - `drop`: it is done, and then the connection is lost
 * - `kill before`, `kill`: the provider dies before or after it, and Pulumi stores nothing of the call
 * - `power cut`: the node dies half way through it, and boots again
 */
export const WAYS = ["fail", "drop", "kill before", "kill", "power cut"] as const;

export interface Fault {
  way: (typeof WAYS)[number];
  /** Counts the actions that reach a node, from 0. One beyond the last is the moment before Pulumi stores the result. */
  at: number;
}

const LOCAL: Kind[] = ["note", "tell", "planCreation", "setCourse", "settle"];
const HAS_HALVES: Kind[] = ["runJob", "makeDisks", "shiftOwners", "restart"];
/** These report a failure as their result. The planner sees that they are still called for. */
const COMMANDS =
  /^(setOptions|cancelPending|editConfig|writeMarker|setPool|editBackupJobs|start|stop|migrate|growDisk|moveDisk|fillVolume|shiftOwners|freeDetached|deleteSnapshot)$/;

/** One run of Pulumi against the cluster. */
export class Access implements ClusterAccess {
  isCutOff = false;
  hasFaulted = false;
  /** The container whose node has lost its power. */
  unpowered?: Container;
  private count = 0;

  constructor(
    readonly cluster: Cluster,
    /** The tokens whose marker says that a state holds them, while none does yet. */
    readonly unstoredTokens: Set<string>,
    private readonly fault?: Fault,
    /** Called where an app could write between two actions. */
    readonly meanwhile: (kind: Kind, container: Container) => void = () => {},
  ) {}

  get isKilled(): boolean {
    return (
      this.fault !== undefined && this.fault.way.startsWith("kill") && (this.isCutOff || this.count <= this.fault.at)
    );
  }

  /** The way in which the next action breaks, if it does. */
  nextFault(): Fault["way"] | undefined {
    const way = this.count++ === this.fault?.at ? this.fault.way : undefined;
    this.hasFaulted ||= way !== undefined;
    return way;
  }

  open = async (op: { report: object }, target: Target): Promise<Driver> =>
    new SimulatedDriver(this, target, op.report);

  refresh: ClusterAccess["refresh"] = async (op, target, state) => {
    const { sight, container } = new SimulatedDriver(this, target, op.report);
    const isUp = container?.pid !== undefined;
    const record = isUp ? recordOf(this.cluster, container) : undefined;
    return { ...sight, record, files: isUp ? readFiles(this.cluster, container, state) : state.files };
  };
}

const urnsOf = ({ desired: { spec } }: Situation) => [spec.__helper.urn, ...(spec.__helper.aliases ?? [])];

const lost = () => new HelperError(ExitCode.unreachable, "The connection was lost.", { phase: "connect" });

function edit(
  cluster: Cluster,
  container: Container,
  { expect = [], expectStopped, forget = [], remove = [], add = [] }: FileEdit,
) {
  if (expect.some(([key, value]) => container.values[key] !== value)) throw new Refused("the config changed meanwhile");
  if (expectStopped && container.pid !== undefined) throw new Refused("the container was started meanwhile");
  container.raw = container.raw.filter((line) => ![...remove, ...add].some((other) => other.join() === line.join()));
  for (const key of forget) delete container.values[key];
  for (const [key, value] of add) {
    if (key.startsWith("lxc.")) container.raw.push([key, value]);
    else container.values[key] = value;
  }
  cluster.touch(container.id);
}

function editBackupJobs(cluster: Cluster, ctid: number, { join, leave }: JobsEdit) {
  if (join && !cluster.jobs.some(({ id }) => id === join.id))
    cluster.jobs = [...cluster.jobs, { id: join.id, members: [], options: join.ifNew }];
  cluster.changeJobs(({ id, members, options }) => {
    const others = members.filter((other) => other !== ctid && cluster.containers.has(other));
    if (id !== join?.id) return leave.includes(id) && { members: others };
    const set = Object.entries({ ...options, ...join.options }).filter(([, value]) => value !== "");
    return { members: [...others, ctid], options: Object.fromEntries(set) };
  });
}

class SimulatedDriver implements Driver {
  sight!: Sight;
  private readonly cluster: Cluster;

  constructor(
    private readonly access: Access,
    private target: Target,
    private readonly report: Record<string, (text: string) => void> | object,
  ) {
    this.cluster = access.cluster;
    this.see();
  }

  get container(): Container | undefined {
    return this.sight.guest && this.cluster.containers.get(this.sight.guest.ctid);
  }

  private see(): void {
    const { ctid, token } = this.target;
    const inventory = this.cluster.inventory();
    const container = this.cluster.containers.get(ctid ?? 0);
    const isThere = container && (token === undefined || hasToken(inventory, container.id, token));
    const old = this.sight?.guest;
    const isSame = isThere && old?.config === this.cluster.configOf(container) && old.runtime?.pid === container.pid;
    this.sight = {
      inventory,
      ctid,
      isWhole: ctid === undefined,
      guest: isSame ? old : isThere ? this.cluster.guest(container) : undefined,
    };
  }

  async perform(action: Action, situation: Situation): Promise<unknown> {
    const { access } = this;
    if (action.kind === "tell") this.report[action.level](action.text);
    if (LOCAL.includes(action.kind)) return undefined;
    if (action.kind === "look") return answer(access, this.container, action.question, this.target, urnsOf(situation));
    const way = access.isCutOff ? "kill before" : access.nextFault();
    access.isCutOff = way !== undefined && way !== "fail";
    const isHalf = (way === "fail" || way === "kill before") && HAS_HALVES.includes(action.kind) && access.hasFaulted;
    let [result, refusal]: [unknown?, string?] = [];
    try {
      if (way === "power cut") this.cutPower(action, situation);
      else if (way === undefined || way === "drop" || way === "kill" || isHalf)
        result = this.act(action, situation, isHalf);
      else refusal = "an injected fault";
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      refusal = error.message;
    }
    if (access.isCutOff) {
      // The real driver has the ID that it was about to take, and no look at the container.
      if (action.kind === "create") this.sight = { ...this.sight, ctid: this.target.ctid };
      throw lost();
    }
    if (this.container) access.meanwhile(action.kind, this.container);
    this.see();
    const isStart = action.kind === "start" || action.kind === "restart";
    const toError = () =>
      new HelperError(isStart ? ExitCode.notRunning : 1, `${action.kind} failed: ${refusal}`, {
        phase: isStart ? "start" : "update",
        remedy: "Try again.",
      });
    if (COMMANDS.test(action.kind)) return { failure: refusal && "other", toError };
    if (refusal) throw toError();
    return result;
  }

  private cutPower(action: Action, situation: Situation): void {
    const { cluster, container } = this;
    this.access.unpowered = container;
    try {
      if (action.kind === "create" || action.kind === "makeDisks") {
        const ctid = this.freeId(action.id);
        if (action.kind === "create") this.target = { ctid, token: action.marker.token };
        return leaveHalfMade(cluster, ctid, action.node, action.options, situation.desired.spec.__helper.urn);
      }
      const command = container && !container.values.lock && leaveHalfDone(cluster, container, action);
      if (command) cluster.notedCommands.set(`${container.id} ${this.target.token}`, command);
      else this.act(action, situation, HAS_HALVES.includes(action.kind));
    } finally {
      if (container && cluster.containers.has(container.id)) boot(cluster, container);
    }
  }

  private freeId({ fixed, preferred, avoid }: ActionOf<"create">["id"]): number {
    const isFree = (id: number) => !this.cluster.containers.has(id) && !avoid.includes(id);
    let id = preferred !== undefined && isFree(preferred) ? preferred : 100;
    while (!isFree(id)) id++;
    return fixed ?? id;
  }

  private makeDisks(container: Container, action: ActionOf<"makeDisks">, isHalf: boolean) {
    const { cluster } = this;
    const backup = cluster.backups.find(({ volid }) => volid === action.source.archive);
    const description = scratchNotes(this.target.token!);
    const scratch = cluster.create(this.freeId(action.id), action.node, { ...action.options, description }, backup);
    unpackTemplate(cluster, scratch, action.source.template);
    const { rootfs, features, ...values } = scratch.values;
    const disks = action.slots.map((slot, index) => {
      const { id, storage, properties, sizeGib } = parseVolume(scratch.values[slot]);
      const given = cluster.allocate(container.node, storage!, container.id, cluster.volume(scratch.node, id).contents);
      cluster.sizes.set(given, sizeGib!);
      cluster.free(scratch, id);
      delete scratch.values[slot];
      container.values[WAITING_SLOTS[index]] = given;
      return { slot, waitsAt: WAITING_SLOTS[index], id: given, size: properties.size };
    });
    cluster.touch(container.id);
    cluster.touch(scratch.id);
    if (isHalf) throw new Refused("an injected fault");
    cluster.destroy(scratch);
    return { disks, values };
  }

  private shiftOwners(container: Container, { paths, shifts, edit: change }: ActionOf<"shiftOwners">, isHalf: boolean) {
    const ranges = shifts.filter((shift) => shift.startsWith("u")).map((shift) => shift.split(":").map(Number));
    for (const path of isHalf ? paths.slice(0, 1) : paths) {
      const { volume } = this.cluster.resolve(container, path === "/" ? "" : path);
      const files = Object.entries(volume.contents.files).map(([name, file]) => {
        const [, from = 0, to = 0] =
          ranges.find(([, first, , count]) => first <= file.owner && file.owner < first + count) ?? [];
        return [name, { ...file, owner: file.owner - from + to }];
      });
      volume.contents = { ...volume.contents, files: Object.fromEntries(files) };
    }
    if (isHalf) throw new Refused("an injected fault");
    edit(this.cluster, container, change);
  }

  private fillVolume(container: Container, { path, staging, edit: change }: ActionOf<"fillVolume">) {
    const [from, to] = [this.cluster.resolve(container, path), this.cluster.resolve(container, staging).volume];
    const files = Object.entries(from.volume.contents.files);
    const isInside = ([name]: [string, unknown]) => name.startsWith(`${from.rest}/`);
    const moved = files.filter(isInside).map(([name, file]) => [name.slice(from.rest.length), file]);
    to.contents = { ...to.contents, files: { ...to.contents.files, ...Object.fromEntries(moved) } };
    from.volume.contents = {
      ...from.volume.contents,
      files: Object.fromEntries(files.filter((file) => !isInside(file))),
    };
    edit(this.cluster, container, change);
  }

  private rewriteMarker(container: Container, marker: ActionOf<"writeMarker">["marker"]) {
    container.notes = container.notes.replace(new RegExp(`token=${marker.token}.*`), markerEnd(marker));
    this.cluster.touch(container.id);
  }

  private act(action: Action, situation: Situation, isHalf: boolean): unknown {
    const { cluster } = this;
    const container = this.container!;
    const requireStopped = () => {
      if (container.pid !== undefined) throw new Refused("the container is running");
    };
    if (container) cluster.touch(container.id);
    if (container?.values.lock && action.kind !== "mendCutOff" && action.kind !== "track")
      throw new Refused(`CT is locked (${container.values.lock})`);
    switch (action.kind) {
      case "mendCutOff":
        cluster.notedCommands.delete(`${container.id} ${this.target.token}`);
        if (action.lock) delete container.values.lock;
        if (action.finish === "rollback") cluster.rollBack(container, action.cutOff.snapshot!);
        else if (action.finish) delete container.snapshots[action.cutOff.snapshot!];
        return undefined;
      case "removeHalfMade":
        for (const volume of action.volumes) cluster.volumes.delete(`${action.node} ${volume}`);
        for (const urn of urnsOf(situation)) cluster.notedIds.delete(`${action.ctid} ${urn}`);
        cluster.containers.delete(action.ctid);
        return cluster.touch(action.ctid);
      case "track":
        return void (this.target = action);
      case "create": {
        const ctid = this.freeId(action.id);
        this.target = { ctid, token: action.marker.token };
        const description = withMarker(action.notes, { ...action.marker, ctid }, action.description);
        const made = cluster.create(
          ctid,
          action.node,
          { ...action.options, description },
          cluster.backups.find(({ volid }) => volid === action.source.archive),
        );
        return unpackTemplate(cluster, made, action.source.template);
      }
      case "setOptions":
        return cluster.set(container, action.set, action.remove);
      case "cancelPending":
        return action.keys.forEach((key) => delete container.pending[key]);
      case "editConfig":
      case "swapDisks":
        return edit(cluster, container, action.edit);
      case "writeMarker":
        return this.rewriteMarker(cluster.containers.get(action.marker.ctid)!, action.marker);
      case "writeFinalMarker": {
        const marker = markerIn(container.notes)!;
        if (marker.stage === "creating") this.access.unstoredTokens.add(marker.token);
        return this.rewriteMarker(container, {
          ...marker,
          stage: action.stage,
          record: action.record,
          replaces: undefined,
          restored: action.stage && marker.restored,
        });
      }
      case "setPool":
        return void (container.pool = action.isMember ? action.pool : undefined);
      case "editBackupJobs":
        return editBackupJobs(cluster, this.target.ctid!, action.edit);
      case "allowIds":
        return action.exceptions.forEach(({ hostId }) => cluster.subIds.add(`${action.node} ${hostId}`));
      case "start":
        return cluster.start(container);
      case "stop":
        return cluster.stop(container);
      case "restart":
        cluster.stop(container);
        if (isHalf) throw new Refused("an injected fault");
        return cluster.start(container);
      case "growDisk": {
        const { id, properties } = parseVolume(container.values[action.slot]);
        cluster.sizes.set(id, action.gib);
        return void (container.values[action.slot] = formatProperties(
          { ...properties, size: `${action.gib}G` },
          "volume",
        ));
      }
      case "moveDisk":
        requireStopped();
        if (container.values.protection === "1") throw new Refused("protection mode enabled");
        return cluster.moveDisk(container, action.slot, action.storage);
      case "migrate":
        requireStopped();
        return cluster.migrate(container, action.node);
      case "fillVolume":
        requireStopped();
        return this.fillVolume(container, action);
      case "shiftOwners":
        requireStopped();
        return this.shiftOwners(container, action, isHalf);
      case "makeDisks":
        return this.makeDisks(container, action, isHalf);
      case "snapshot":
        return cluster.takeSnapshot(container, action.name);
      case "deleteSnapshot":
        if (container.snapshots[action.name].values.snapstate) throw new Refused("its volume has no such snapshot");
        return void delete container.snapshots[action.name];
      case "rollBack":
        return cluster.rollBack(container, action.name);
      case "backUp":
        return cluster.backUp(container, `${markerStart(ownerOf(situation.desired.spec.__helper.urn))}${container.id}`);
      case "removeScratch":
        return [...cluster.containers.values()]
          .filter(({ notes, node }) => notes === scratchNotes(this.target.token!) && node === container.node)
          .forEach((one) => cluster.destroy(one));
      case "freeDetached":
        if (container.values.protection === "1") throw new Refused("protection mode enabled");
        for (const slot of action.slots) {
          const id = container.values[slot];
          delete container.values[slot];
          const sections = [container, ...Object.values(container.snapshots)];
          if (
            !sections.some(({ values }) =>
              Object.entries(values).some(([key, value]) => isDisk(key) && parseVolume(value).id === id),
            )
          )
            cluster.free(container, id);
        }
        return undefined;
      case "freeVolume":
        return void cluster.volumes.delete(`${action.node} ${action.volume}`);
      case "startOver":
        requireStopped();
        edit(cluster, container, { expect: action.edit.expect });
        Object.assign(container, { notes: action.edit.notes, values: {}, raw: [], pending: {}, snapshots: {} });
        return edit(cluster, container, { add: action.edit.add });
      case "destroy":
        return cluster.destroy(container);
      case "awaitJob":
        return {};
      case "runJob":
        return runJob(cluster, container, action.work, situation, isHalf);
      case "readRecord":
        return recordOf(cluster, container);
      case "changeRecord":
        return changeRecord(cluster, container, action.change);
      case "checkHealth":
        if (situation.desired.spec.healthCheck && cluster.system(container).app?.isBroken)
          throw new Refused("The health check did not pass");
        return undefined;
      case "capture":
        return capture(cluster, container, situation.desired.spec);
      case "awaitAddress":
      case "prepareVolumes":
      case "readAppVersion":
      case "postInstall":
        return undefined;
      default:
        throw new Error(`The simulation does not model the action ${action.kind}.`);
    }
  }
}
