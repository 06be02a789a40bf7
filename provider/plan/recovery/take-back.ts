import { ExitCode } from "../../errors";
import { entriesOf, isSecret } from "../../model";
import type { ConfigValues } from "../../proxmox";
import { STARTS, type Action } from "../actions";
import { hasLine, setLines } from "../config/raw-lines";
import { courseOf, guestAtFirst } from "../scope";
import { every, guestOf, isRunning, type Entry, type Rule, type Situation } from "../situation";

// `lxc` and `options` can say anything. Where the container does not come up, it is tried without what is new in them.

interface Trial {
  suspects: string[];
  keys: string[];
  /** Our lines, and the options, as they last worked and as they have just failed. */
  before: { lines: string[]; values: ConfigValues };
  now: { lines: string[]; values: ConfigValues };
}

/** The start that failed first. It may be one after a rollback, which follows another failure. */
export function failedStart({ observed: { history, failedAt } }: Situation): Entry | undefined {
  const isStart = ({ action, error }: Entry): boolean =>
    STARTS.includes(action.kind) || action.kind === "awaitAddress" || error?.phase === "start";
  return history.slice(failedAt).find((entry) => entry.error?.code === ExitCode.notRunning && isStart(entry));
}

export function trialOf(s: Situation): Trial | undefined {
  const { guest } = failedStart(s) ?? {};
  const course = every(s, "setCourse")[0]?.action;
  if (!guest || !course) return undefined;
  // Not today's memory, which forgets a line once that has been taken back.
  const { lines = [], untriedLines = [] } = course.remember?.claims ?? {};
  const [first, { config }] = [guestAtFirst(s).config, guest];
  const before = {
    lines: lines.filter((line) => hasLine(first, line) && !untriedLines.includes(line)),
    values: first.values,
  };
  const now = {
    lines: (s.desired.spec.lxc ?? lines).filter((line) => lines.includes(line) && hasLine(config, line)),
    values: config.values,
  };
  const keys = entriesOf(courseOf(s).scope, "options").filter((key) => now.values[key] !== before.values[key]);
  const shown = (line: string): string => (isSecret(s.desired.spec.__helper, "lxc") ? "[secret]" : line);
  const suspects = [
    ...now.lines.filter((line) => !before.lines.includes(line)).map((line) => `lxc: ${shown(line)}`),
    ...keys.map((key) => `options: ${key}`),
  ];
  return suspects.length > 0 ? { suspects, keys, before, now } : undefined;
}

export const trialStart = (s: Situation): Entry | undefined =>
  s.observed.history.find(({ rule, action }) => rule === takeBack && action.kind === "start");

function setValues(s: Situation, keys: readonly string[], values: ConfigValues): Action | undefined {
  const differing = keys.filter((key) => guestOf(s).config.values[key] !== values[key]);
  const set = Object.fromEntries(Object.entries(values).filter(([key]) => differing.includes(key)));
  return differing.length > 0
    ? { kind: "setOptions", set, remove: differing.filter((key) => !(key in set)) }
    : undefined;
}

export const takeBack: Rule = (s) => {
  const trial = trialOf(s);
  if (!trial || isRunning(s)) return undefined;
  // If it does not start without them either, they were not the cause, and go back in.
  const { lines, values } = trialStart(s) ? trial.now : trial.before;
  // HA gives up on a container that fails to start. One that it had given up on before is its owner's to look at.
  const isHaStuck = guestOf(s).hasHaError && !guestAtFirst(s).hasHaError;
  const attempt: Action = isHaStuck ? { kind: "resetHa" } : { kind: "start" };
  return setLines(s, lines) ?? setValues(s, trial.keys, values) ?? (trialStart(s) ? undefined : attempt);
};
