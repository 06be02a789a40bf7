import { HelperError } from "../errors";
import { isInstalled, ownerOf, sameOwner, stageOf } from "../model";
import type { ContainerSpec, ContainerState, Memory, Owner, View } from "../model";
import type { Guest, Inventory, NodeFacts } from "../proxmox";
import type { Action, ActionOf, Kind, ResultOf, StopReason } from "./actions";
import type { Change } from "./preview/change";
import { Unanswered, type AnswerTo, type Question, type QuestionOn, type Topic } from "./questions";

/** What the resources of one run of Pulumi have in common. */
export interface RunFacts {
  /** For containers that name none. Default: the node that we are connected to. */
  defaultNode?: string;
  reuseBase?: boolean;
  /** The containers that the user gives back to their resources: their IDs, or all. */
  reclaim: readonly (number | "all")[];
  /** Whether the program gives that resource DHCP or one fixed address. If it has another now, that is being freed. */
  namesAddressOf(owner: Owner): boolean;
}

/** What one of Pulumi's calls asks for. `install` is all that a HelperInstall does. */
export interface Desired {
  goal: "create" | "update" | "install" | "delete";
  /** For a delete, the inputs that were stored. */
  spec: ContainerSpec;
  stored?: ContainerState;
  /** What preview showed. */
  announced: readonly Change[];
  /** For the first half of a replacement: what is about to be created. */
  successor?: ContainerSpec;
  /** For the second half: the ID that the old container had. */
  replacedId?: number;
  /** The token of the resource's last container, where a refresh has just found that gone. */
  lostToken?: string;
  /** For a delete: the resource that has taken the same container in this run. */
  keptBy?: Owner;
  /** Random, and new for each call. */
  nonce: string;
  run: RunFacts;
}

/** The last look at the cluster. */
export interface Sight {
  inventory: Inventory;
  /** Whether the inventory has every guest's config, and not only this container's. */
  isWhole?: boolean;
  /** The ID that the container has, had, or may just have got. */
  ctid?: number;
  /** Only if it has the marker that we look for. */
  guest?: Guest;
}

/** Something that this call has done or tried. */
export interface Entry<K extends Kind = Kind> {
  rule: Rule;
  action: ActionOf<K>;
  result?: ResultOf<K>;
  error?: HelperError;
  /** The container just before. */
  guest?: Guest;
}

export interface Observed extends Sight {
  /** Since the last action that could change them. */
  answers: ReadonlyMap<string, unknown>;
  history: readonly Entry[];
  /** Where in the history the call failed. What comes after that only limits the damage. */
  failedAt?: number;
}

/** All that a decision may depend on. */
export interface Situation {
  desired: Desired;
  observed: Observed;
  memory: Memory;
}

/** Gives the action that its part of the container needs next, or nothing once that is as it should be. */
export type Rule = (situation: Situation) => Action | undefined;

export const refusal = (
  code: number,
  problem: string,
  remedy: string,
  phase: HelperError["phase"] = "preflight",
): HelperError => new HelperError(code, problem, { phase, remedy });

export const keyOf = (question: Question): string => JSON.stringify(question);

export function ask<T extends Topic>({ observed }: Situation, question: QuestionOn<T>): AnswerTo<T> {
  const key = keyOf(question as Question);
  if (!observed.answers.has(key)) throw new Unanswered(question as Question);
  return observed.answers.get(key) as AnswerTo<T>;
}

export const allGuests = (s: Situation): Inventory =>
  s.observed.isWhole ? s.observed.inventory : ask(s, { about: "guests" });

export const factsOf = (s: Situation, node: string): NodeFacts => ask(s, { about: "node", node });

/** For the rules that come after the container has been found. */
export function guestOf({ observed }: Situation): Guest {
  if (!observed.guest) throw new TypeError("There is no container to decide about");
  return observed.guest;
}

export const isRunning = ({ observed }: Situation): boolean => observed.guest?.runtime !== undefined;
/** For what can only be done while the container is stopped. */
export const stopFirst = (s: Situation, reason: StopReason = "a change"): Action | undefined =>
  isRunning(s) ? { kind: "stop", reason } : undefined;
export const hasInstalled = ({ memory }: Situation): boolean => isInstalled(stageOf(memory));
export const viewOf = (s: Situation): View => ({ guest: guestOf(s), spec: s.desired.spec, memory: s.memory });

/** Whether a marker names this resource, as it is called now or under one of its `aliases`. */
export const isOwn = ({ desired: { spec } }: Situation, owner: Owner): boolean =>
  [spec.__helper.urn, ...(spec.__helper.aliases ?? [])].some((urn) => sameOwner(ownerOf(urn), owner));

/** The last try of a kind of action, unless one of the kinds in `since` has come after it. */
export function last<K extends Kind>(s: Situation, kind: K, since: readonly Kind[] = []): Entry<K> | undefined {
  const entry = s.observed.history.findLast(({ action }) => action.kind === kind || since.includes(action.kind));
  return entry?.action.kind === kind ? (entry as unknown as Entry<K>) : undefined;
}

export const every = <K extends Kind>({ observed }: Situation, kind: K): Entry<K>[] =>
  observed.history.filter(({ action }) => action.kind === kind) as unknown as Entry<K>[];

export const failureOf = ({ observed: { history, failedAt } }: Situation): Entry | undefined =>
  failedAt === undefined ? undefined : history[failedAt];

/** Tells the user the first of these that has not been told yet. */
export function tell(s: Situation, level: ActionOf<"tell">["level"], ...texts: string[]): Action | undefined {
  const text = texts.find((one) => !every(s, "tell").some(({ action }) => action.text === one));
  return text === undefined ? undefined : { kind: "tell", level, text };
}
