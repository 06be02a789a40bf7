import type { HelperError } from "../errors";
import type { Folder, GuestConfig, Inventory, NodeFacts, NodeFolder, NodeIds, NodeNeeds } from "../proxmox";
import type { CopyRoom, CutOff, RawLine, StoredItem, Surroundings } from "../proxmox";

/** What a rule may need to know beyond the container's config and runtime, each with its answer. */
interface Answers {
  /** Every guest's config. */
  guests: [object, Inventory];
  surroundings: [object, Surroundings];
  node: [{ node: string }, NodeFacts];
  /** Unless `isFresh`, as it was when this run of Pulumi first looked. */
  volumes: [{ node: string; storages: string[]; isFresh?: true }, StoredItem[]];
  /** The templates on a storage, and the IDs that its files are named after. */
  files: [{ node: string; storage: string }, StoredItem[]];
  /** The newest first. */
  backups: [{ node: string; storage: string }, StoredItem[]];
  /** Or Proxmox's words for why it cannot be read. `ahead` are those that may be asked for next. */
  archivedConfig: [{ node: string; volid: string; ahead?: string[] }, GuestConfig | string];
  lacks: [{ node: string; needs: NodeNeeds }, HelperError | undefined];
  /** The index of the first that LXC cannot parse. */
  unparsableLine: [{ node: string; lines: RawLine[] }, number | undefined];
  hostFolder: [{ node: string; path: string }, NodeFolder];
  /** A file in a folder of the node that has one of these owners. */
  ownedFile: [{ path: string; ids: NodeIds[] }, string | undefined];
  /** What is at these paths inside. Nothing for a stopped container whose disks cannot be mounted. */
  folders: [{ paths: string[] }, Folder[]];
  /** The container's /etc/group. */
  groups: [object, string];
  /** An address that is not `held` and answers no ping, after `skip` such ones. It is kept from other resources. */
  freeAddress: [{ node: string; range: string; held: string[]; skip: number }, string | undefined];
  /** Fails unless the app's scripts can be had, and are fit to run. In a replacement they are the successor's. */
  scripts: [{ action: "install" | "update" }, void];
  /** When this resource began the create that left a container half made, if that is certain and no task runs. */
  cutOffCreate: [{ node: string; ctid: number }, number | undefined];
  /** The command of ours on the container that never came to its end. */
  cutOffCommand: [object, CutOff | undefined];
  /** Their names, whoever took them. */
  zfsSnapshots: [{ volumes: string[] }, string[]];
  /** For a backup of the disks at these paths, while the container runs. */
  copyRoom: [{ paths: string[] }, CopyRoom | undefined];
  wasKilledBeforeStored: [{ token: string }, boolean];
}

export type Topic = keyof Answers;
export type QuestionOn<T extends Topic> = { about: T } & Answers[T][0];
export type Question = { [T in Topic]: QuestionOn<T> }[Topic];
export type AnswerTo<T extends Topic> = Answers[T][1];

/** Thrown by a rule that lacks an answer. `next` turns it into the action that finds out, and the rule is run again. */
export class Unanswered {
  constructor(readonly question: Question) {}
}
