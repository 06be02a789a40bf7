// A stack of two resources on the cluster in memory, with the checks that hold after every run of Pulumi.
import assert from "node:assert/strict";
import { markerIn } from "../../provider/model";
import { parseVolume } from "../../provider/proxmox";
import { Cluster, disksOf, isDisk, Refused, type Container, type Volume } from "./cluster";
import { Access, type Fault } from "./driver";
import { Stored, type Outcome } from "./engine";
import { valid, type Args } from "./program";

export interface Resource {
  name: string;
  formerNames: string[];
  /** The program's arguments, the newest last. */
  versions: Args[];
  isDeclared: boolean;
  stored: Stored;
  /** What was written to its volumes, and must show there whenever the program has them, by the path inside. */
  expected: Map<string, string>;
}

/** What happened, in a form that the lab can replay. */
export type Event =
  | { kind: "up"; who: number; name: string; args: Args; hasFailed: boolean }
  | { kind: "refresh" | "destroy"; who: number; hasFailed: boolean }
  | { kind: "write"; ctid: number; path: string }
  | { kind: "shell"; node: string; script: string };

export const isOwnersJob = (id: string) => id.startsWith("mine");
const isWritten = (name: string) => /\/w\d+$/.test(name);
const tokensIn = ({ files }: Volume["contents"]) =>
  Object.keys(files).flatMap((name) => (isWritten(name) ? files[name].content : []));
export const volumesNamedBy = ({ values, pending, snapshots }: Container) =>
  [values, pending, ...Object.values(snapshots).map((snapshot) => snapshot.values)].flatMap((options) =>
    Object.keys(options).flatMap((key) =>
      isDisk(key) || key.startsWith("unused") ? parseVolume(options[key]).id : [],
    ),
  );

export class World {
  readonly cluster = new Cluster();
  readonly resources: Resource[] = ["a", "b"].map((name) => ({
    ...{ name, formerNames: [], versions: [{}], isDeclared: false },
    ...{ stored: new Stored(), expected: new Map() },
  }));
  /** The volumes that a program has had as a mount's `volume`. */
  readonly lent = new Set<Volume>();
  /** Set to keep the story, with what the cluster was like after each event. */
  onEvent?: (event: Event) => void;
  readonly log: string[] = [];
  private readonly unstoredTokens = new Set<string>();
  /** Data that its owner has given up: for good, or in exchange for a backup. */
  private readonly givenUp = new Map<string, "for good" | "for a backup">();

  argsOf = (resource: Resource) => valid(resource.versions.at(-1)!);

  containerOf({ stored: { state } }: Resource): Container | undefined {
    const container = state && this.cluster.containers.get(state.ctid);
    return container?.notes.includes(`token=${state!.__state.token}`) ? container : undefined;
  }

  isShared = (container: Container, id: string) =>
    [...this.cluster.containers.values()].some((other) => other !== container && volumesNamedBy(other).includes(id));

  /** A new file of data in a running container. */
  write(container: Container, folder: string): string {
    const path = `${folder}/w${this.cluster.next()}`;
    this.cluster.write(container, path, path);
    this.onEvent?.({ kind: "write", ctid: container.id, path });
    return path;
  }

  /** Each running container writes to its root disk and to each of its mounts. */
  writeEverywhere(): void {
    for (const resource of this.resources) {
      const container = this.containerOf(resource);
      for (const { path, storage, properties } of container?.pid ? disksOf(container.values) : []) {
        if (properties.ro || path.startsWith("/.")) continue;
        const written = this.write(container!, path || "/root");
        if (storage && path.startsWith("/data")) resource.expected.set(written, path);
      }
    }
  }

  /** All data on disks, but for the copies that a rollback to a backup is about to swap in. */
  private liveData(): Set<string> {
    const copies = [...this.cluster.containers.values()].flatMap((container) =>
      Object.entries(container.values).flatMap(([key, value]) =>
        container.notes.includes(" scratch ") || /^unused2\d\d/.test(key)
          ? `${container.node} ${parseVolume(value).id}`
          : [],
      ),
    );
    return new Set(
      [...this.cluster.volumes].flatMap(([key, { contents }]) => (copies.includes(key) ? [] : tokensIn(contents))),
    );
  }

  /** What a delete, a replace or an announced rollback gives up: the container's own disks, and no others. */
  private giveUp(container: Container, backupTo: string | undefined, named: string[] = []): string[] {
    const attached = disksOf(container.values);
    return volumesNamedBy(container).flatMap((id) => {
      const volume = this.cluster.volumes.get(`${container.node} ${id}`);
      if (volume?.vmid !== container.id || this.lent.has(volume) || named.includes(id) || this.isShared(container, id))
        return [];
      const disk = attached.find((one) => one.id === id);
      if (backupTo && !disk) return [];
      // The stop before the backup applies what is pending.
      const pending = disk && parseVolume(container.pending[disk.slot]);
      const { backup } = (pending?.id === id ? pending : disk)?.properties ?? {};
      const isSaved = backupTo && (disk!.slot === "rootfs" || backup === "1");
      for (const token of tokensIn(volume.contents)) this.givenUp.set(token, isSaved ? "for a backup" : "for good");
      return tokensIn(volume.contents);
    });
  }

  /** Runs `operate`, which calls `announce` with what preview showed, and checks what it did to data and services. */
  private async watch(
    resource: Resource,
    fault: Fault | undefined,
    operate: (access: Access, announce: (plan: Outcome) => void) => Promise<Outcome>,
  ) {
    const { cluster } = this;
    const [own, state, args] = [this.containerOf(resource), resource.stored.state, this.argsOf(resource)];
    const running = [...cluster.containers.values()].filter(
      ({ pid, notes }) => pid !== undefined && markerIn(notes)?.stage !== "creating",
    );
    const [data, surrounded] = [this.liveData(), own && cluster.surrounded.has(own.id)];
    const jobs = cluster.jobs;
    let consent: string[] = [];
    const backupTo = resource.isDeclared ? args.backupTo : state?.backupTo;
    const access = new Access(cluster, this.unstoredTokens, fault, (kind, container) => {
      if (this.onEvent) return;
      if (kind === "runJob") cluster.runSanoid(container);
      // An app goes on writing while it is backed up, and so do other containers while it is updated.
      if (kind === "backUp" && container.pid !== undefined) data.add(this.write(container, "/root"));
      for (const other of kind === "runJob" ? running : [])
        if (
          other !== container &&
          other.pid &&
          disksOf(other.values).some(({ path, properties }) => path === "/lent" && !properties.ro)
        )
          data.add(this.write(other, "/lent"));
    });
    cluster.interrupted.clear();
    const outcome = await operate(access, ({ step, changes }) => {
      const goesFarBack = changes.some(({ why }) => why.includes("since then is discarded"));
      const named = (args.mounts ?? []).flatMap(({ volume }) => volume ?? []);
      if (own && (step === "delete" || step === "replace"))
        consent = this.giveUp(own, backupTo as string | undefined, step === "replace" ? named : []);
      else if (own && goesFarBack) consent = this.giveUp(own, undefined).concat(this.giveUpLent(own));
      if (step !== "same" && step !== "update" && step !== "refused") resource.expected.clear();
      if (
        goesFarBack ||
        args.onUpdateFailure ||
        args.allowOsUpgrade ||
        args.mounts?.some(({ path, hostPath }) => hostPath && path === "/data")
      )
        resource.expected.clear();
    });
    const { step, changes, error, messages } = outcome;
    this.log.push(
      `  ${resource.name}: ${step} ${changes.map(({ field, effect }) => `${field}/${effect}`).join(" ")}`,
      ...[...messages, ...(error ? [error.message] : [])].map((text) => `    ${text}`),
    );

    const live = this.liveData();
    for (const token of data) {
      if (live.has(token) || this.givenUp.get(token) === "for good") continue;
      const isSaved = cluster.backups.some(({ disks }) =>
        Object.values(disks).some((contents) => tokensIn(contents).includes(token)),
      );
      assert.ok(this.givenUp.has(token) && isSaved, `Data is gone that nobody gave up: ${token}`);
    }
    // A rollback that the power has cut is finished later, under the consent that it had.
    if (
      own &&
      own.values.lock !== "rollback" &&
      this.containerOf(resource) === own &&
      own.notes.includes(`token=${state!.__state.token}`)
    )
      for (const token of consent) this.givenUp.delete(token);
    if (surrounded && step !== "delete" && (args.node ?? own!.node) === own!.node)
      assert.ok(cluster.surrounded.has(own!.id), "What surrounded the container is gone");

    for (const job of jobs) {
      const now = cluster.jobs.find(({ id }) => id === job.id);
      const mayLeave = (id: number) =>
        id === (own ?? this.containerOf(resource))?.id &&
        (!isOwnersJob(job.id) || step === "delete" || step === "replace");
      const lost = job.members.filter((id) => !now?.members.includes(id) && !mayLeave(id));
      // A create may take up a container that is in no state, and be killed again.
      if (own || isOwnersJob(job.id)) assert.deepEqual(lost, [], `Backup job ${job.id} has lost a guest`);
      if (now && isOwnersJob(job.id)) assert.deepEqual(now.options, job.options, "The owner's backup job was changed");
    }

    const isToEnd =
      step === "delete" ||
      step === "replace" ||
      (args.started === false && changes.some(({ field }) => field === "started"));
    const isAnnounced = changes.some(
      ({ effect, mayRestart }) => effect === "restart" || effect === "rebuild" || mayRestart,
    );
    const hasOwnConsent = !state?.__state.ready || args.onUpdateFailure === "rollback";
    for (const container of running) {
      // A create takes up a container that is in no state, of which preview knows nothing.
      const isOwn = container === own;
      if (isOwn && isToEnd) continue;
      const mayInterrupt = isOwn && isAnnounced && (args.allowRestart !== false || hasOwnConsent);
      assert.ok(
        !cluster.interrupted.has(container.id) || mayInterrupt,
        `Container ${container.id} was interrupted unannounced`,
      );
      const isExcused =
        (isOwn && (access.hasFaulted || (args.started === false && state?.started === false))) ||
        container === access.unpowered;
      assert.ok(container.pid !== undefined || isExcused, `Container ${container.id} no longer runs`);
    }
    if (!error && !access.hasFaulted && !access.isKilled && step !== "delete")
      for (const { volume } of args.mounts ?? [])
        if (volume) this.lent.add(cluster.volumes.get(`${this.containerOf(resource)?.node} ${volume}`)!);
    return outcome;
  }

  /** A snapshot takes back a mount's `volume` too, unless another guest mounts that. */
  private giveUpLent(container: Container): string[] {
    const isMountedElsewhere = (id: string) =>
      [...this.cluster.containers.values()].some(
        (other) => other !== container && disksOf(other.values).some((disk) => disk.id === id),
      );
    const tokens = volumesNamedBy(container).flatMap((id) => {
      const volume = this.cluster.volumes.get(`${container.node} ${id}`);
      return volume?.vmid && !isMountedElsewhere(id) ? tokensIn(volume.contents) : [];
    });
    for (const token of tokens) this.givenUp.set(token, "for good");
    return tokens;
  }

  /** `pulumi up`, for one resource. */
  async up(
    resource: Resource,
    { refresh = false, fault }: { refresh?: boolean; fault?: Fault } = {},
  ): Promise<Outcome> {
    const { stored, name, formerNames, isDeclared } = resource;
    const who = this.resources.indexOf(resource);
    if (refresh && stored.state) {
      const outcome = await stored.refresh(new Access(this.cluster, this.unstoredTokens));
      this.onEvent?.({ kind: "refresh", who, hasFailed: outcome.error !== undefined });
      if (outcome.error) return outcome;
    }
    const args = this.argsOf(resource);
    const outcome = await this.watch(resource, fault, (access, announce) => {
      if (isDeclared) return stored.up(access, name, formerNames, args, announce);
      announce({ step: "delete", changes: [], messages: [] });
      return stored.destroy(access);
    });
    const hasFailed = outcome.error !== undefined;
    const isAdoption = outcome.step === "create" && args.adopt;
    if (refresh && isDeclared && !fault && !hasFailed && !isAdoption) this.requireScheduled(resource);
    this.onEvent?.(isDeclared ? { kind: "up", who, name, args, hasFailed } : { kind: "destroy", who, hasFailed });
    return outcome;
  }

  /** The container is in the one job that its program asks for, and in no other of ours. */
  private requireScheduled(resource: Resource): void {
    const { backupSchedule, backupTo } = this.argsOf(resource);
    const wanted = backupSchedule as { at: string; keep?: { last: number } } | false | undefined;
    const jobs = this.cluster.jobsOf(this.containerOf(resource)!.id).filter(({ id }) => !isOwnersJob(id));
    assert.deepEqual(
      jobs.map(({ options }) => [options.schedule, options.storage, options["prune-backups"], options.enabled]),
      wanted ? [[wanted.at, backupTo, wanted.keep && `keep-last=${wanted.keep.last}`, "1"]] : [],
      "Its backup jobs are not as the program says",
    );
  }

  /** What the owner does by hand. Proxmox may refuse it. */
  byHand(node: string, script: string, act: () => void): void {
    try {
      act();
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
    }
    this.log.push(`  by hand: ${script}`);
    this.onEvent?.({ kind: "shell", node, script });
  }
}
