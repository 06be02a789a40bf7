import type { HelperError } from "../errors";
import type { IdRange, Marker, Memory, NodeChoices } from "../model";
import type {
  BaseKind,
  ConfigValues,
  FileEdit,
  FreshConfig,
  JobsEdit,
  Mending,
  RawLine,
  TemplateWish,
} from "../proxmox";
import type { Question } from "./questions";
import type { SoftwareAction, SoftwareResults } from "./software/actions";

/** Which ID a new container is to get. */
export interface IdWish {
  /** The only one that will do. */
  fixed?: number;
  /** Taken if it is free. Else the lowest free one is. */
  preferred?: number;
  /** IDs that something on a storage is named after. A new container would count as its owner. */
  avoid: number[];
}

/** What `pct create` or `pct restore` fills a container's disks from. */
export type DiskSource = { template: string; archive?: undefined } | { archive: string; template?: undefined };

/** All that making a container needs to know of its node. */
export interface Creation {
  node: string;
  source: DiskSource;
  id: IdWish;
  choices: NodeChoices;
  /** The templates that were seen there. */
  templates?: string[];
  /** For a restore: the options that place its disks, and the marker, notes and ID map that the backup has. */
  backup?: { disks: ConfigValues; marker: Marker; notes: string; exceptions: IdRange[] };
}

/** What a run is to do to a container, settled once the node has been checked and before anything is changed. */
export interface Course {
  /** The fields that it brings in line. */
  scope: string[];
  choices: NodeChoices;
  /** The exceptions that the ID map is to have. */
  exceptions: IdRange[];
  /** Where the container is to move, and which storage is to take its volumes there. */
  move?: { node: string; storage?: string };
}

/** A disk that a container has been given, and does not use yet. */
export interface NewDisk {
  /** The key that it is to get, such as `rootfs`. */
  slot: string;
  waitsAt: string;
  id: string;
  size: string;
}

/** Why a container is stopped, to follow "for" in a sentence. `end` means that it is not to run afterwards. */
export type StopReason = "a change" | "a rebuild" | "a rollback" | "its last backup" | "its end";

/** Everything that a run can do. Each kind has its performer in apply/. */
type Deed =
  // These change nothing on a node.
  | { kind: "look"; question: Question }
  | { kind: "note" }
  | { kind: "tell"; level: "info" | "warn" | "status"; text: string }
  | { kind: "track"; ctid: number; token?: string; as: "own" | "adoptee" | "replacement" }
  | { kind: "planCreation"; creation: Creation }
  | { kind: "setCourse"; course: Course }
  | { kind: "settle" }
  // Making a container.
  | { kind: "downloadTemplate"; node: string; storage: string; wish: TemplateWish }
  | {
      kind: "prepareBase";
      node: string;
      template: string;
      base: BaseKind;
      options: ConfigValues;
      avoid: number[];
      templates: string[];
    }
  | ({ kind: "create"; options: ConfigValues; marker: Marker; notes: string; description?: string } & Placed)
  // Its config.
  | { kind: "awaitUnlock" }
  | { kind: "setOptions"; set: ConfigValues; remove: string[] }
  | { kind: "cancelPending"; keys: string[] }
  | { kind: "editConfig"; edit: FileEdit }
  | { kind: "writeMarker"; marker: Marker; node: string; stored: string }
  | { kind: "writeFinalMarker"; stage?: "unfinished"; record?: string }
  | { kind: "setPool"; pool: string; isMember: boolean }
  | { kind: "editBackupJobs"; edit: JobsEdit }
  | { kind: "allowIds"; node: string; exceptions: IdRange[] }
  // Running.
  | { kind: "start" }
  | { kind: "stop"; reason: StopReason }
  | { kind: "restart" }
  | { kind: "awaitAddress" }
  | { kind: "resetHa" }
  // Disks.
  | { kind: "growDisk"; slot: string; gib: number; sizeBefore: string; name: string }
  | { kind: "moveDisk"; slot: string; storage: string; name: string }
  | { kind: "fillVolume"; path: string; staging: string; edit: FileEdit }
  | { kind: "shiftOwners"; paths: string[]; shifts: string[]; edit: FileEdit }
  | { kind: "prepareVolumes"; paths: string[]; owners: Record<string, string> }
  | ({ kind: "makeDisks"; options: ConfigValues; slots: string[]; exceptions: IdRange[] } & Placed)
  | { kind: "swapDisks"; edit: FileEdit; detached: RawLine[] }
  | { kind: "snapshot"; name: string }
  | {
      kind: "backUp";
      storage: string;
      before: "delete" | "replace" | "rebuild" | "update" | "rollback";
      isProtected: boolean;
    }
  | Discard
  | SoftwareAction;

type Placed = Pick<Creation, "node" | "source" | "id">;

/** What frees, overwrites or rolls back a disk. */
export type Discard =
  | { kind: "removeScratch" }
  | { kind: "removeHalfMade"; node: string; ctid: number; volumes: string[] }
  | { kind: "freeDetached"; slots: string[] }
  | { kind: "freeVolume"; node: string; volume: string }
  | { kind: "deleteSnapshot"; name: string }
  | { kind: "rollBack"; name: string; localExt4: string[] }
  | ({ kind: "mendCutOff" } & Mending)
  | { kind: "migrate"; node: string; storage?: string }
  | { kind: "startOver"; edit: FreshConfig; oldDisks: string[] }
  | { kind: "destroy" }
  | { kind: "finishDestroy" };

export type Action = Deed & {
  /** What the memory learns if it succeeds. */
  remember?: Partial<Memory>;
  /** Its failure does not end the run. The rule that asked for it looks at the error. */
  mayFail?: true;
};

export type Kind = Action["kind"];
export type ActionOf<K extends Kind> = Extract<Action, { kind: K }>;

/** What a Proxmox command said. `pct` can exit 0 after a failure, so only the next look tells whether it worked. */
export interface CommandResult {
  failure?: string;
  toError(): HelperError;
}

interface Results extends Record<CommandKind, CommandResult>, SoftwareResults {
  look: unknown;
  downloadTemplate: string;
  /** Nothing where none could be made. */
  prepareBase: string | undefined;
  /** `values` is what `pct create` wrote for the root disk, such as `arch` and `ostype`. */
  makeDisks: { disks: NewDisk[]; values: ConfigValues };
  /** False where Proxmox can take none. */
  snapshot: boolean;
  backUp: string;
}

type CommandKind =
  | ("setOptions" | "cancelPending" | "editConfig" | "writeMarker" | "setPool" | "start" | "stop" | "migrate")
  | (
      | "growDisk"
      | "moveDisk"
      | "fillVolume"
      | "shiftOwners"
      | "freeDetached"
      | "deleteSnapshot"
      | "editBackupJobs"
      | "resetHa"
    );

export type ResultOf<K extends Kind> = K extends keyof Results ? Results[K] : void;

const DISCARDS: Record<Discard["kind"], true> = {
  ...{ removeScratch: true, freeDetached: true, freeVolume: true, deleteSnapshot: true, rollBack: true },
  ...{ migrate: true, startOver: true, destroy: true, finishDestroy: true, removeHalfMade: true, mendCutOff: true },
};
const WITHOUT_EFFECT: Kind[] = ["look", "note", "tell", "planCreation", "setCourse", "settle", "readRecord"];

export const STARTS: Kind[] = ["start", "restart"];

export const discardsData = (action: Action): action is Action & Discard => Object.hasOwn(DISCARDS, action.kind);
export const interrupts = (action: Action): action is ActionOf<"stop" | "restart"> =>
  action.kind === "stop" || action.kind === "restart";
export const hasEffect = ({ kind }: Action): boolean => !WITHOUT_EFFECT.includes(kind);

/** What the resource's row says meanwhile. Nothing for what is over in a moment, or tells of its own progress. */
export function statusOf(action: Action): string | undefined {
  const words: { [K in Kind]?: (action: ActionOf<K>) => string } = {
    downloadTemplate: ({ wish }) => `downloading the template ${wish.file ?? `of ${wish.os} ${wish.version}`}`,
    start: () => "starting",
    stop: ({ reason }) => `shutting down for ${reason}`,
    restart: () => "restarting",
    growDisk: ({ name, gib }) => `growing ${name} to ${gib} GiB`,
    moveDisk: ({ name, storage }) => `moving ${name} to ${storage}`,
    fillVolume: ({ path }) => `moving ${path} onto its volume`,
    shiftOwners: () => "changing the owners of its files",
    makeDisks: ({ source }) =>
      source.archive ? `restoring the disks of ${source.archive}` : "making a fresh root disk",
    backUp: ({ storage }) => `backing up to ${storage}`,
    rollBack: ({ name }) => `rolling back to ${name}`,
    migrate: ({ node }) => `migrating to node ${node}`,
    destroy: () => "destroying the container",
  };
  return (words[action.kind] as ((action: Action) => string) | undefined)?.(action);
}
