import type { HelperError } from "../../errors";
import { hints } from "../../proxmox";
import { failureOf, isRunning, last, type Situation } from "../situation";
import { goesBack } from "../software/consent";
import { ownSnapshots } from "../software/update";
import { isToBeDiscarded } from "./recover";
import { blockedVolume, hasUpdateFailed, rollBack, rollbackWords } from "./roll-back";
import { failedStart, trialOf, trialStart } from "./take-back";

const withNote = (error: HelperError, ...notes: (string | false | undefined)[]): HelperError =>
  error.with({ remedy: [error.remedy, ...notes].filter(Boolean).join("\n") });

/** The commands that go back to before each try. */
function snapshotAdvice(s: Situation, purpose: "update" | "install"): string | undefined {
  const { guest } = s.observed;
  const lines = (guest ? ownSnapshots(s, purpose) : []).map((name) => {
    const taken = utcMinute(Number(guest?.config.snapshotConfigs[name]?.values.snaptime ?? 0));
    return `\n  ${hints.rollback(guest?.ctid ?? 0, name)}   # to ${taken} UTC`;
  });
  const others = s.memory.sharedVolumes ? `, also by the guests that share ${s.memory.sharedVolumes.join(", ")}` : "";
  const advice = `To go back, and discard all that was written since${others}, run on node ${guest?.node}:${lines.join("")}`;
  return lines.length > 0 ? `A snapshot from before was kept. ${advice}` : undefined;
}

const utcMinute = (seconds: number): string =>
  new Intl.DateTimeFormat("sv", { timeZone: "UTC", dateStyle: "short", timeStyle: "short" }).format(seconds * 1000);

/** ZFS goes back only to a volume's newest snapshot. The newer ones are their owner's, so we remove none. */
function blockerAdvice(s: Situation): string | undefined {
  const [action, volume] = [last(s, "rollBack")?.action, blockedVolume(s)];
  if (!action || volume === undefined || last(s, "swapDisks", ["rollBack"])) return undefined;
  return (
    `ZFS cannot go back to ${action.name} while a disk has newer snapshots, such as sanoid's. ` +
    `Those must go first, if you can spare them. This lists them on the node, the newest last:\n  ${hints.zfsSnapshots(volume)}`
  );
}

function rollbackNote(s: Situation): string | undefined {
  const tries = s.observed.history.filter(({ rule }) => rule === rollBack);
  if (!goesBack(s) || tries.length === 0) return undefined;
  const failed = tries.find(({ error, action }) => error && (!action.mayFail || error.phase === "connect"));
  const [done, error] = [s.observed.guest && rollbackWords(s), failed?.error];
  if (error) return `${done ? `${done}\nBut then this failed` : "The rollback failed"}:\n${error.message}`;
  const well = s.desired.spec.healthCheck ? "is healthy" : "runs";
  return done && `${done}\nIt ${well} again. The next \`pulumi up\` tries anew, unless the change is taken back.`;
}

function discardNote(s: Situation): string | undefined {
  const { goal, spec } = s.desired;
  if (goal !== "create" || spec.onFailure !== "destroy" || !s.observed.guest) return undefined;
  if (!isToBeDiscarded(s))
    return "The container was kept despite `onFailure`: it is not new to the node, and its backup jobs, rules and permissions would go with it.";
  const { error } = s.observed.history.slice((s.observed.failedAt ?? 0) + 1).find((entry) => entry.error) ?? {};
  return error && `The container could not be destroyed, and stays in the state.\n${error.message}`;
}

/** The call's error, with what has become of the container since. */
export function finalError(s: Situation): HelperError | undefined {
  const { error, action } = failureOf(s) ?? {};
  if (!error) return undefined;
  if (s.desired.goal === "create" && last(s, "destroy") && !s.observed.guest)
    return error.with({
      problem: `${error.problem} The container was destroyed, as \`onFailure\` asks; the log is kept.`,
    });
  const suspects = trialStart(s) && isRunning(s) ? trialOf(s)?.suspects : undefined;
  const takenBack =
    suspects &&
    `The container did not start with the following, which was taken back:\n  ${suspects.join("\n  ")}\nWithout that it runs.`;
  if (takenBack && failedStart(s) === failureOf(s))
    return error.with({
      problem: takenBack,
      remedy: "Correct the program. The log above has the reason, as far as LXC gives one.",
    });
  const isInstall = s.desired.goal === "install" && action?.kind === "runJob" && !s.memory.installed;
  const notes = hasUpdateFailed(s)
    ? [rollbackNote(s), takenBack, blockerAdvice(s), snapshotAdvice(s, "update")]
    : [takenBack, isInstall && snapshotAdvice(s, "install")];
  return [...notes, discardNote(s)].some(Boolean) ? withNote(error, ...notes, discardNote(s)) : error;
}
