import type { Input } from "@pulumi/pulumi";
import type { AppSlug, Source } from "../catalog";
import type { Vars } from "../settings";

/** Settings: the `.vars` keys without `var_`, in camelCase. Each may be another resource's output, or a secret. */
export type VarsArgs = {
  [Key in keyof Vars]?: Input<Vars[Key]> | (string[] extends Vars[Key] ? Input<string>[] : never);
};

/** A script that runs once, as root under bash, inside the container. It stops at its first failing command. */
export interface StepArgs {
  /** Shown as progress and in errors. Changing it runs nothing again. */
  name: string;
  /**
   * The script. Changing it runs this step and all later ones again.
   * @example "apt-get install -y nginx-light"
   */
  run: Input<string>;
  /** Its environment, and the place for secrets: those are kept out of logs. A change runs the step again. */
  env?: Record<string, Input<string>>;
  /**
   * After this long the step is ended, with every process that it started.
   * @default 3600
   */
  timeoutSeconds?: Input<number>;
}

/**
 * A new volume (`size`), one that exists (`volume`), or a folder of the node (`hostPath`). A new one attaches live, unless files must move
 * onto it; other changes restart.
 */
export interface MountArgs {
  /** Where it appears inside. This is what identifies the mount, so the list's order does not matter. */
  path: Input<string>;
  /** Of a new volume, in GiB. It grows in place and never shrinks. A removed volume is detached, not wiped. */
  size?: Input<number>;
  /**
   * The volume's storage. A change moves it while the container is stopped.
   * @default the root disk's
   */
  storage?: Input<string>;
  /** A folder of the node to bind. It must exist, have no symbolic link in its path, and is never deleted. */
  hostPath?: Input<string>;
  /**
   * The ID of a volume that exists. It is never deleted, grown or moved.
   * @example "local-lvm:vm-999-disk-0"
   */
  volume?: Input<string>;
  /**
   * Who owns a new volume, or which user and group inside are the owner of a bound folder. That folder is never
   * chowned: its IDs on the node, or `hostUid` and `hostGid`, are mapped to these.
   * @example { uid: 1000, gid: 1000 }
   */
  owner?: Input<{ uid: Input<number>; gid: Input<number>; hostUid?: Input<number>; hostGid?: Input<number> }>;
  /** @default as they are */
  options?: Input<Input<"discard" | "lazytime" | "noatime" | "nodev" | "noexec" | "nosuid">[]>;
  /** @default false */
  readOnly?: Input<boolean>;
  /**
   * Include the volume in Proxmox's backups. A bind mount never is.
   * @default true
   */
  backup?: Input<boolean>;
  /**
   * Declares that `hostPath` is on every node, which a migration needs.
   * @default false
   */
  shared?: Input<boolean>;
}

/** A file inside the container. It is written atomically, after the app's installer and before the steps. */
export interface FileArgs {
  /** This is what identifies it. A file whose entry is removed stays. */
  path: Input<string>;
  /** Text of at most 1 MB. Preview shows what changes, unless it is a secret. */
  content: Input<string>;
  /**
   * @default the mode that the file has; for a new one "0644", or "0600" if its content is a secret
   */
  mode?: Input<string>;
  /**
   * `user` or `user:group`, by name or number.
   * @default the owner that the file has; for a new one root
   */
  owner?: Input<string>;
  /**
   * A script that runs after the file has changed. Files with the same script run it once.
   * @example "systemctl reload nginx"
   */
  onChange?: Input<string>;
}

/** IDs inside an unprivileged container that are other IDs on the node than usual. */
export interface IdMapArgs {
  type: Input<"uid" | "gid">;
  id: Input<number>;
  hostId: Input<number>;
  /** @default 1 */
  count?: Input<number>;
}

/** A device of the node. Changes restart, except adding one on Proxmox VE 9. */
export interface DeviceArgs {
  /** @example "/dev/ttyUSB0" */
  path: Input<string>;
  /** Its owner inside the container. */
  uid?: Input<number>;
  /** Its group inside the container. */
  gid?: Input<number>;
  /** @example "0660" */
  mode?: Input<string>;
  /** @default false */
  readOnly?: Input<boolean>;
}

/** An interface beside eth0. Adding, removing and changing fixed addresses is live; other changes restart. */
export interface NetworkArgs {
  /**
   * Its name inside, which identifies it.
   * @example "eth1"
   */
  name: Input<string>;
  /** A bridge or SDN vnet. */
  bridge: Input<string>;
  /** `dhcp`, or an address with its prefix. Unset: no IPv4 address. */
  ip?: Input<string>;
  gateway?: Input<string>;
  /** `auto`, `dhcp`, or an address with its prefix. Unset: no IPv6 address. */
  ip6?: Input<string>;
  gateway6?: Input<string>;
  vlan?: Input<number>;
  /** @default the bridge's */
  mtu?: Input<number>;
  /** @default generated once, and kept */
  mac?: Input<string>;
  /**
   * Put it behind Proxmox's firewall.
   * @default false
   */
  firewall?: Input<boolean>;
}

/** A TCP port that must accept a connection at eth0's address, or a script that must end with 0 inside. */
export type HealthCheckArgs = ({ port: Input<number> } | { run: Input<string> }) & {
  /**
   * It is tried again and again for this long.
   * @default 120
   */
  timeoutSeconds?: Input<number>;
};

export interface AddonArgs {
  /** `helper-container apps` lists them. */
  name: string;
  /** Answers to its questions, each by a part of the question's text. */
  answers?: Record<string, Input<string>>;
  /** More environment for its installer and updater. */
  env?: Record<string, Input<string>>;
}

export interface BackupScheduleArgs {
  /**
   * When, as a Proxmox calendar event in the node's time.
   * @example "sun 02:30"
   */
  at: Input<string>;
  /**
   * How many backups of the container stay on the storage after each run.
   * @default the storage's own retention
   */
  keep?: Input<Partial<Record<"last" | "daily" | "weekly" | "monthly" | "yearly", Input<number>>>>;
}

/** Where settings and scripts come from. */
export interface LookupArgs {
  /** Beats the environment, stack config and `.vars` files. docs/reference/settings.md has each key and what its change does. */
  vars?: VarsArgs;
  /**
   * The folder of `default.vars` and `defaults/`, relative to the Pulumi project.
   * @default `helper:varsDir`, else the project's folder
   */
  varsDir?: string;
  /**
   * Refuse the lines of a `.vars` file that would be dropped with a warning.
   * @default `helper:strict`, else false
   */
  strict?: boolean;
  /**
   * Where upstream's scripts come from. A change reinstalls nothing; the next `update` uses it.
   * @default `helper:source`, else the lock file's pin, else the commit that the package was built against
   */
  source?: Source;
}

export interface InstallArgs extends LookupArgs {
  /**
   * A helper-scripts app; `helper-container apps` lists them. Omitted: only `steps` run. A change needs a new container.
   * @example "pihole"
   */
  app?: AppSlug | (string & {});
  /** Run in order, after the app's installer. */
  steps?: Input<Input<StepArgs>[]>;
  /**
   * Answers to the installer's questions, each by a part of the question's text.
   * @example { "add Unbound": "n" }
   */
  answers?: Record<string, Input<string>>;
  /** More environment for the app's installer and updater. */
  env?: Record<string, Input<string>>;
  /**
   * Consent to an app whose script runs a third party's installer, which no pin covers.
   * @default false
   */
  acceptExternalInstaller?: Input<boolean>;
  /**
   * Any value, such as a date. Changing it runs the app's own updater, and then its add-ons', after a snapshot where
   * the storage has them.
   * @default `helper:update`, where there is an updater
   * @example "2026-12-01"
   */
  update?: Input<unknown>;
  /**
   * The installer failed, and you finished its work yourself: it counts as done, and nothing is rebuilt. It holds only
   * for an installer that was begun before you set it. For a later one, give it a new value, such as today's date.
   * @default false
   */
  installedByHand?: Input<boolean | string>;
}

export interface HelperContainerArgs extends InstallArgs {
  /**
   * The cluster node. Changing it migrates the container while stopped; a move by hand or by HA is left alone.
   * @default `helper:node`, else the node behind `helper:host`
   */
  node?: Input<string>;
  mounts?: Input<Input<MountArgs>[]>;
  devices?: Input<Input<DeviceArgs>[]>;
  networks?: Input<Input<NetworkArgs>[]>;
  files?: Input<Input<FileArgs>[]>;
  /** The exceptions in its ID map; the rest is filled in. A change restarts it, and its files keep their owners inside. */
  idmap?: Input<Input<IdMapArgs>[]>;
  /**
   * Raw lines of its config. A change restarts it, and a line that it does not start with is taken back.
   * @example ["lxc.cgroup2.devices.allow: c 188:* rwm"]
   */
  lxc?: Input<Input<string>[]>;
  /**
   * Options of `pct set` that have no argument here. One that is removed gets back the value that it had.
   * @example { cpulimit: 1.5 }
   */
  options?: Record<string, Input<string | number | boolean>>;
  /**
   * Put eth0 behind Proxmox's firewall. Changes live.
   * @default as it is; off for a new container
   */
  firewall?: Input<boolean>;
  /**
   * The template, by file name or volume ID. A change affects only a later replace or rebuild.
   * @default the newest for `os` and `version`
   */
  template?: Input<string>;
  /**
   * Leave the tags that the program has not set.
   * @default `helper:keepOtherTags`, else false
   */
  keepOtherTags?: Input<boolean>;
  /**
   * Whether it runs. A stopped one is started for as long as work inside it takes.
   * @default true
   */
  started?: Input<boolean>;
  /**
   * Start it when the node boots. Changes live.
   * @default true
   */
  onBoot?: Input<boolean>;
  /** Its place in the node's boot order, and the seconds to wait after its start and for its shutdown. Changes live. */
  startup?: Input<{ order?: Input<number>; upDelay?: Input<number>; downDelay?: Input<number> }>;
  /**
   * Swap in MiB. Changes live.
   * @default Proxmox's own, 512
   */
  swap?: Input<number>;
  /** A resource pool that exists. Changes live. */
  pool?: Input<string>;
  /** Markdown for its notes in Proxmox. What others write there is kept. Changes live. */
  description?: Input<string>;
  /**
   * Take over the container that has `vars.ctid`. It gets our marker, and no installer runs. Defaults do not apply to
   * it. From then on `pulumi destroy` deletes it like any other.
   * @default false
   */
  adopt?: boolean;
  /**
   * Upstream's add-ons, installed in this order after the app. A removed one stays in the container.
   * @example ["filebrowser", { name: "tailscale", env: { TS_AUTHKEY: config.requireSecret("tailscale") } }]
   */
  addons?: (string | AddonArgs)[];
  /**
   * Any value, such as a date. Changing it upgrades the system's packages, after a snapshot if any is pending. `false`
   * opts out.
   * @default `helper:patch`
   */
  patch?: Input<unknown>;
  /**
   * Consent to reach a higher `version` of Debian in place. It takes a snapshot or `backupTo`, and a restart.
   * @default false
   */
  allowOsUpgrade?: Input<boolean>;
  /**
   * Consent to a change that needs a new container. The old one is destroyed first, with its volumes.
   * @default false
   */
  allowReplace?: Input<boolean>;
  /**
   * Consent to a restart when a change needs one. Without it the change stays pending, with a warning.
   * @default true
   */
  allowRestart?: Input<boolean>;
  /**
   * What becomes of the container when its first install fails. A kept one is resumed by the next `up`.
   * @default "keep"
   */
  onFailure?: Input<"keep" | "destroy">;
  /**
   * Must pass after an install, an update, steps or a restart. `true`: `url` answers with a status below 500.
   * @default an app's `url` gets 30 s, and silence is a warning. `false` ends that
   * @example { port: 5432 }
   */
  healthCheck?: Input<boolean | HealthCheckArgs>;
  /**
   * What becomes of the container when an updater, a patch or an upgrade fails, or the health check behind it. A
   * rollback restarts it, and discards what was written since the update began. It needs a snapshot, or `backupTo`.
   * @default "keep"; for an upgrade of the release, "rollback"
   */
  onUpdateFailure?: Input<"keep" | "rollback">;
  /**
   * Scripts that run inside after the steps. What each prints, at most 64 KB, is the secret output `captured[name]`.
   * @example { password: "sed -n 's/^Password: //p' ~/db.creds" }
   */
  capture?: Record<string, Input<string>>;
  /**
   * A storage. A Proxmox backup goes there before a replace, a rebuild, a delete, and an update that can have no
   * snapshot. If it fails, nothing else happens.
   * @default `helper:backupTo`, else no backup
   * @example "nas"
   */
  backupTo?: Input<string>;
  /**
   * A Proxmox backup job on `backupTo`. Containers of a stack with the same schedule share one. `false` opts out.
   * @default `helper:backupSchedule`, else no job
   * @example { at: "03:00", keep: { daily: 7, weekly: 4 } }
   */
  backupSchedule?: Input<BackupScheduleArgs | false>;
  /**
   * At a first creation, restore a backup instead of installing: its volume ID, or `"latest"`, this resource's newest
   * on `backupTo` (with none, a fresh install). It never applies to a replace, or to a container that exists.
   * @example "latest"
   */
  restoreFrom?: Input<"latest" | (string & {})>;
}

export interface HelperInstallArgs extends InstallArgs {
  /** The running container to install into, on any node of the cluster. */
  ctid: Input<number>;
}

/** How to log in to a host. docs/reference/connection.md describes each, as the stack config of the same name. */
export interface LoginArgs {
  host: Input<string>;
  port?: Input<number>;
  user?: Input<string>;
  password?: Input<string>;
  privateKey?: Input<string>;
  privateKeyPassword?: Input<string>;
  agentSocketPath?: Input<string>;
  hostKey?: Input<string>;
}

export interface HelperProviderArgs extends LoginArgs {
  /** A bastion. */
  proxy?: Input<LoginArgs>;
  /** Where new containers go. Default: the node behind `host`. */
  node?: Input<string>;
  /** @default 4 */
  maxParallel?: Input<number>;
  /**
   * Create apps from a prepared template.
   * @default false
   */
  reuseBase?: Input<boolean>;
}
