// A Proxmox cluster in memory: what its configs, disks and backups hold. It knows nothing of the planner.
import type { InsideRecord } from "../../provider/install";
import { formatProperties, parseProperties, parseVolume, volumeUsers } from "../../provider/proxmox";
import type { BackupJob, ConfigValues, Guest, GuestConfig, Inventory, RawLine, Unatomic } from "../../provider/proxmox";

export const NODES = ["pve", "pve2"];
export const STORAGES: Record<string, string> = { local: "dir", "local-lvm": "lvmthin", tank: "zfspool", nas: "nfs" };
export const DEVICES = ["/dev/ttyUSB7", "/dev/dri/card0", "/dev/dri/renderD128"];
export const HOST_FOLDER = "/srv/share";

export interface File {
  content: string;
  /** As the node sees it. */
  owner: number;
}

/** What is on a root disk beside files that are data. */
export interface System {
  record: Omit<InsideRecord, "hasKeys">;
  settings: Record<string, unknown>;
  /** The steps that have run, by their scripts. */
  steps: string[];
  installs: number;
  /** The value of `update` that the app is at, and whether an updater has left it broken. */
  app?: { update: unknown; isBroken: boolean };
}

/** Never changed, so that snapshots and backups can share it. */
export interface Contents {
  files: Readonly<Record<string, File>>;
  system: Readonly<System>;
}

export interface Volume {
  node: string;
  vmid: number;
  contents: Contents;
  /** The oldest first. */
  snapshots: Record<string, Contents>;
  ctime?: number;
}

export interface Section {
  values: ConfigValues;
  raw: RawLine[];
}

export interface Container extends Section {
  id: number;
  node: string;
  notes: string;
  /** `undefined` stands for a removal. */
  pending: Record<string, string | undefined>;
  snapshots: Record<string, Section>;
  pid?: number;
  pool?: string;
}

export interface Backup extends Section {
  volid: string;
  vmid: number;
  label: string;
  notes: string;
  disks: Record<string, Contents>;
}

export const EMPTY: Contents = {
  files: {},
  system: { record: { steps: [], stamps: {} }, settings: {}, steps: [], installs: 0 },
};

export const isDisk = (key: string) => /^(rootfs|mp\d+)$/.test(key);
export const disksOf = (values: ConfigValues) =>
  Object.keys(values)
    .filter(isDisk)
    .map((slot) => ({ slot, ...parseVolume(values[slot]) }))
    .map((disk) => ({ ...disk, path: disk.properties.mp ?? "" }))
    .sort((a, b) => Number(a.slot.slice(2) || -1) - Number(b.slot.slice(2) || -1) || (a.slot === "rootfs" ? -1 : 1));

/** What Proxmox or LXC would refuse. */
export class Refused extends Error {}

export class Cluster {
  containers = new Map<number, Container>();
  volumes = new Map<string, Volume>(
    NODES.map((node) => [`${node} ${HOST_FOLDER}`, { node, vmid: 0, contents: EMPTY, snapshots: {} }]),
  );
  backups: Backup[] = [];
  /** Replaced, never changed. */
  jobs: BackupJob[] = [];
  devices = new Set([...DEVICES, "/dev/net/tun"]);
  /** `NODE ID` for each ID that /etc/subuid allows. */
  subIds = new Set<string>();
  /** The IDs that backup jobs, firewall rules and permissions name. */
  surrounded = new Set<number>();
  /** The containers that have been stopped while they ran. */
  interrupted = new Set<number>();
  /** What the provider has noted of commands that never ended: when, by `ID URN`, and which, by `ID TOKEN`. */
  notedIds = new Map<string, number>();
  notedCommands = new Map<string, Unatomic>();
  /** Something else takes snapshots on ZFS. */
  hasSanoid = false;
  private serial = 0;
  private snapshot?: Inventory;
  private readonly configs = new Map<number, GuestConfig>();

  next = () => ++this.serial;

  /** Called after whatever may have changed this container's config, or the list of containers. */
  touch(id: number): void {
    this.configs.delete(id);
    this.snapshot = undefined;
  }

  configOf({ id, notes, values: current, pending, raw, snapshots }: Container): GuestConfig {
    let config = this.configs.get(id);
    if (config) return config;
    const values = Object.fromEntries(
      Object.entries({ ...current, ...pending }).filter(([, value]) => value !== undefined),
    ) as ConfigValues;
    config = {
      description: notes,
      values,
      current: { ...current },
      pending: Object.keys(pending),
      raw: [...raw],
      snapshots: Object.keys(snapshots),
      snapshotConfigs: { ...snapshots },
    };
    this.configs.set(id, config);
    return config;
  }

  inventory(): Inventory {
    if (this.snapshot) return this.snapshot;
    const all = [...this.containers.values()];
    const configs = new Map(all.map((one) => [one.id, this.configOf(one)]));
    const config = (id: number) => configs.get(id)!;
    return (this.snapshot = {
      ...{ localNode: "pve", clusterId: "simulated", quorate: true, idRange: { lower: 100, upper: 200 } },
      members: NODES.map((name) => ({ name, online: true })),
      guests: new Map(all.map(({ id, node }) => [id, { id, node, type: "lxc" }])),
      pools: new Map([["home", all.filter(({ pool }) => pool).map(({ id }) => id)]]),
      backupJobs: this.jobs,
      storageTypes: new Map(Object.entries(STORAGES)),
      config,
      usersOf: volumeUsers(configs.keys(), config),
    });
  }

  jobsOf = (ctid: number) => this.jobs.filter(({ members }) => members.includes(ctid));

  /** A job that is left with no guest is deleted. */
  changeJobs(change: (job: BackupJob) => Partial<BackupJob> | false): void {
    this.jobs = this.jobs.map((job) => ({ ...job, ...change(job) })).filter(({ members }) => members.length > 0);
    this.snapshot = undefined;
  }

  gpus = () => [...this.devices].filter((path) => path.startsWith("/dev/dri")).sort();

  guest(container: Container): Guest {
    const { id: ctid, node, pool, pid, values } = container;
    const runtime = pid === undefined ? undefined : { pid, interfaces: { eth0: { ipv4: `192.0.2.${ctid}` } } };
    const lacksSnapshots = disksOf(values).some(({ storage }) => !storage);
    const backupJobs = this.jobsOf(ctid);
    return {
      ctid,
      node,
      pool,
      backupJobs,
      runtime,
      config: this.configOf(container),
      nodeGpus: this.gpus(),
      lacksSnapshots,
    };
  }

  volume(node: string, id: string): Volume {
    const volume = this.volumes.get(`${node} ${id}`);
    if (!volume) throw new Refused(`volume '${id}' does not exist`);
    return volume;
  }

  /** As Proxmox, it takes the lowest free name, so a freed one is used again. */
  allocate(node: string, storage: string, vmid: number, contents = EMPTY, snapshots = {}): string {
    for (let index = 0; ; index++) {
      const id = `${storage}:${storage === "tank" ? "subvol" : "vm"}-${vmid}-disk-${index}`;
      if (this.volumes.has(`${node} ${id}`)) continue;
      this.volumes.set(`${node} ${id}`, { node, vmid, contents, snapshots });
      return id;
    }
  }

  /** Only a volume that is named after the container, whoever else has it. */
  free({ node, id: vmid }: Container, id: string): void {
    if (this.volumes.get(`${node} ${id}`)?.vmid === vmid) this.volumes.delete(`${node} ${id}`);
  }

  /** A value as it is stored: with a volume for `STORAGE:SIZE`, and a MAC. */
  stored({ id, node }: Container, key: string, value: string): string {
    if (key.startsWith("net") && !value.includes("hwaddr=")) return `${value},hwaddr=BC:24:11:00:00:${this.next()}`;
    if (key.startsWith("dev") && !this.devices.has(parseProperties(value, "path").path!))
      throw new Refused("Device does not exist");
    if (!isDisk(key)) return value;
    const { id: volume, storage, properties, sizeGib } = parseVolume(value);
    if (storage === undefined) return value;
    const isNew = /:[\d.]+$/.test(volume);
    if (!isNew) this.volume(node, volume);
    const size = `${isNew ? sizeGib : (this.sizes.get(volume) ?? 1)}G`;
    const name = isNew ? this.allocate(node, storage, id) : volume;
    this.sizes.set(name, parseFloat(size));
    return formatProperties({ ...properties, volume: name, size }, "volume");
  }

  readonly sizes = new Map<string, number>();

  detach(container: Container, value: string | undefined): void {
    const { id, storage } = parseVolume(value);
    const { values } = container;
    if (!storage || Object.values(values).some((other) => parseVolume(other).id === id)) return;
    let index = 0;
    while (`unused${index}` in values) index++;
    values[`unused${index}`] = id;
  }

  apply(container: Container, key: string, value: string | undefined): void {
    const { values } = container;
    const old = values[key];
    if (value === undefined) delete values[key];
    else values[key] = this.stored(container, key, value);
    delete container.pending[key];
    if (!isDisk(key)) return;
    this.detach(container, old);
    for (const [other, id] of Object.entries(values))
      if (other.startsWith("unused") && id === parseVolume(values[key]).id) delete values[other];
  }

  private applyPending(container: Container): void {
    for (const [key, value] of Object.entries(container.pending).sort(
      ([, a], [, b]) => Number(a !== undefined) - Number(b !== undefined),
    )) {
      try {
        this.apply(container, key, value);
      } catch (error) {
        if (!(error instanceof Refused)) throw error;
      }
    }
    this.touch(container.id);
  }

  /** `pct set` */
  set(container: Container, set: ConfigValues, remove: readonly string[] = []): void {
    const { values, pid } = container;
    const changes = [...remove.map((key) => [key, undefined] as const), ...Object.entries(set)];
    if (values.protection === "1" && changes.some(([key]) => isDisk(key) || key.startsWith("unused")))
      throw new Refused("protection mode enabled");
    this.touch(container.id);
    for (const [key, value] of changes) {
      const isLive = /^(tags|onboot|startup|protection|hostname|cores|memory|swap|cpulimit|net\d)$/.test(key);
      const isNew = /^(mp|dev)\d/.test(key) && !(key in values);
      if (key === "description") container.notes = value!;
      else if (value === values[key]) delete container.pending[key];
      else if (pid === undefined || isLive || isNew) this.apply(container, key, value);
      else container.pending[key] = value;
    }
  }

  /** The ID on the node of the container's uid 1000. */
  hostUser({ raw, values }: Section): number {
    const ranges = raw.flatMap(([key, value]) =>
      key === "lxc.idmap" && value.startsWith("u") ? [value.split(" ").map(Number)] : [],
    );
    const [, id = 0, hostId = values.unprivileged === "1" ? 100_000 : 0] =
      ranges.find(([, first, , count]) => first <= 1000 && 1000 < first + count) ?? [];
    return hostId + 1000 - id;
  }

  whyNoStart(container: Container): string | undefined {
    const { values, node, raw } = container;
    const user = this.hostUser(container);
    if (
      Object.keys(values).some(
        (key) => key.startsWith("dev") && !this.devices.has(parseProperties(values[key], "path").path!),
      )
    )
      return "Device does not exist";
    if (disksOf(values).some(({ id }) => !this.volumes.has(`${node} ${id}`))) return "volume does not exist";
    if (user !== 1000 && user < 100_000 && !this.subIds.has(`${node} ${user}`))
      return "newuidmap: uid range not allowed";
    return raw.some(([, value]) => value.includes("no-such-type")) ? "Failed to mount" : undefined;
  }

  start(container: Container): void {
    this.applyPending(container);
    const why = this.whyNoStart(container);
    if (why) throw new Refused(why);
    container.pid = this.next();
  }

  stop(container: Container): void {
    if (container.pid !== undefined) this.interrupted.add(container.id);
    container.pid = undefined;
    this.applyPending(container);
  }

  /** The disk that shows at a path, and the path on that disk. */
  resolve(
    { values, node }: Pick<Container, "values" | "node">,
    path: string,
  ): { volume: Volume; rest: string; id: string } {
    const disk = disksOf(values).findLast((one) => `${path}/`.startsWith(`${one.path}/`))!;
    return { volume: this.volume(node, disk.id), rest: path.slice(disk.path.length), id: disk.id };
  }

  read(container: Container, path: string): File | undefined {
    const { volume, rest } = this.resolve(container, path);
    return volume.contents.files[rest];
  }

  write(container: Container, path: string, content: string): void {
    const { volume, rest } = this.resolve(container, path);
    volume.contents = {
      ...volume.contents,
      files: { ...volume.contents.files, [rest]: { content, owner: this.hostUser(container) } },
    };
  }

  system = (container: Container) => this.resolve(container, "").volume.contents.system;

  changeSystem(container: Container, change: Partial<System>): void {
    const { volume } = this.resolve(container, "");
    volume.contents = { ...volume.contents, system: { ...volume.contents.system, ...change } };
  }

  takeSnapshot(container: Container, name: string): boolean {
    const disks = disksOf(container.values);
    if (disks.some(({ storage }) => !storage)) return false;
    const volumes = disks.map(({ id }) => this.volume(container.node, id));
    for (const volume of volumes) {
      delete volume.snapshots[name];
      volume.snapshots[name] = volume.contents;
    }
    const values = Object.entries(container.values).filter(([key]) => !key.startsWith("unused"));
    container.snapshots[name] = {
      values: { ...Object.fromEntries(values), snaptime: String(this.next()) },
      raw: [...container.raw],
    };
    container.values.parent = name;
    this.touch(container.id);
    return true;
  }

  /** In no config. */
  runSanoid({ values, node }: Container): void {
    for (const { id, storage } of this.hasSanoid ? disksOf(values) : [])
      if (storage === "tank") this.volume(node, id).snapshots[`autosnap${this.next()}`] = EMPTY;
  }

  requireNewest({ snapshots, node }: Container, name: string): void {
    if (snapshots[name].values.snapstate) throw new Refused("unable to rollback to incomplete snapshot");
    for (const { id, storage } of disksOf(snapshots[name].values)) {
      const names = Object.keys(this.volume(node, id).snapshots);
      if (!names.includes(name)) throw new Refused("snapshot does not exist");
      const isBlocked =
        Object.keys(snapshots).at(-1) !== name || names.slice(names.indexOf(name)).some((one) => /^autosnap/.test(one));
      if (storage === "tank" && isBlocked) throw new Refused(`'${name}' is not most recent snapshot on '${id}'`);
    }
  }

  /** It brings back the whole config, but for the notes and the detached disks. */
  rollBack(container: Container, name: string): void {
    const { snaptime, ...values } = container.snapshots[name].values;
    const disks = disksOf(values).map(({ id, sizeGib }) => ({ id, sizeGib, volume: this.volume(container.node, id) }));
    this.requireNewest(container, name);
    this.stop(container);
    for (const { id, sizeGib, volume } of disks) {
      volume.contents = volume.snapshots[name];
      this.sizes.set(id, sizeGib!);
    }
    const before = container.values;
    const unused = Object.entries(before).filter(
      ([key, id]) => key.startsWith("unused") && !disks.some((disk) => disk.id === id),
    );
    Object.assign(container, {
      values: { ...values, ...Object.fromEntries(unused), parent: name },
      raw: [...container.snapshots[name].raw],
      pending: {},
    });
    for (const { slot } of disksOf(before)) this.detach(container, before[slot]);
    this.touch(container.id);
  }

  /** Binds, detached disks and volumes without `backup=1` are left out. */
  backUp(container: Container, label: string): string {
    const saved = disksOf(container.values).filter(
      ({ slot, storage, properties }) => storage && (slot === "rootfs" || properties.backup === "1"),
    );
    const volid = `nas:backup/vzdump-lxc-${container.id}-${this.next()}.tar.zst`;
    const values = Object.fromEntries(
      Object.entries(container.values).filter(([key]) => !/^(unused|parent)/.test(key)),
    );
    const disks = Object.fromEntries(saved.map(({ slot, id }) => [slot, this.volume(container.node, id).contents]));
    this.backups.unshift({
      volid,
      vmid: container.id,
      label,
      notes: container.notes,
      values,
      raw: [...container.raw],
      disks,
    });
    return volid;
  }

  /** `pct create`, or with a backup `pct restore`. Given a root disk, that brings back only the disks that are given. */
  create(
    id: number,
    node: string,
    { storage, description, pool, ...options }: ConfigValues,
    backup?: Backup,
  ): Container {
    const container: Container = {
      id,
      node,
      pool,
      notes: description ?? backup?.notes ?? "",
      values: {},
      raw: [...(backup?.raw ?? [])],
      pending: {},
      snapshots: {},
    };
    const archived = Object.entries(backup?.values ?? {}).flatMap(([key, value]) => {
      const volume = isDisk(key) ? parseVolume(value) : undefined;
      if (volume && options.rootfs) return [];
      return [
        [
          key,
          volume?.storage
            ? formatProperties({ ...volume.properties, volume: `${storage}:${volume.sizeGib}` }, "volume")
            : value,
        ],
      ];
    });
    for (const [key, value] of Object.entries({
      ostype: "debian",
      memory: "512",
      swap: "512",
      ...Object.fromEntries(archived),
      ...options,
    } as ConfigValues)) {
      if (key === "unprivileged" && value === "0") continue;
      container.values[key] = backup && key.startsWith("dev") ? value : this.stored(container, key, value);
      if (backup?.disks[key]) this.volume(node, parseVolume(container.values[key]).id).contents = backup.disks[key];
    }
    this.containers.set(id, container);
    this.touch(id);
    return container;
  }

  freeDisks(container: Container): void {
    for (const [key, value] of Object.entries({ ...container.pending, ...container.values }))
      if (isDisk(key) || key.startsWith("unused")) this.free(container, parseVolume(value).id);
  }

  destroy(container: Container): void {
    if (container.values.protection === "1") throw new Refused("protection mode enabled");
    if (container.pid !== undefined) this.interrupted.add(container.id);
    this.freeDisks(container);
    this.containers.delete(container.id);
    this.surrounded.delete(container.id);
    this.changeJobs(({ members }) => ({ members: members.filter((id) => id !== container.id) }));
    this.touch(container.id);
  }

  moveDisk(container: Container, slot: string, storage: string): void {
    const old = container.values[slot];
    const { id, properties, sizeGib } = parseVolume(old);
    const volume = this.allocate(container.node, storage, container.id, this.volume(container.node, id).contents);
    this.sizes.set(volume, sizeGib!);
    this.apply(container, slot, formatProperties({ ...properties, volume }, "volume"));
    this.touch(container.id);
  }

  /** It copies the volumes, which may get other names, and frees the originals. */
  migrate(container: Container, node: string): void {
    const { values } = container;
    const slots = Object.keys(values).filter((key) => isDisk(key) || key.startsWith("unused"));
    const disks = slots.map((slot) => ({ slot, ...parseVolume(values[slot]) }));
    if (disks.some(({ storage, properties }) => !storage && !properties.shared))
      throw new Refused("cannot migrate local bind mount point");
    if (Object.keys(container.snapshots).length > 0) throw new Refused("non-migratable snapshot exists");
    const volumes = disks.filter(({ storage }) => storage);
    if (volumes.some(({ id }) => this.volume(container.node, id).vmid !== container.id))
      throw new Refused("owned by other guest");
    for (const { slot, id, storage, properties } of volumes) {
      const { contents } = this.volume(container.node, id);
      const volume = this.volumes.has(`${node} ${id}`) ? this.allocate(node, storage!, container.id) : id;
      this.volumes.set(`${node} ${volume}`, { node, vmid: container.id, contents, snapshots: {} });
      this.sizes.set(volume, this.sizes.get(id)!);
      this.free(container, id);
      values[slot] = formatProperties({ ...properties, volume }, "volume");
    }
    container.node = node;
    this.touch(container.id);
  }
}
