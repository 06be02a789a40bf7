import { STARTS } from "../actions";
import { hasInstalled, isRunning, last, tell, type Rule, type Situation } from "../situation";
import type { InsideWork } from "./actions";
import { job } from "./inside";
import { stepsToRelease } from "./release";
import { needsPatcher, wayBackOf } from "./update";
import { guestKeysDue, isPatchDue, jobsDone, upgradeDue } from "./work";

// The system's own packages: a look at what is pending, and the upgrade to a higher release.

/** The settings come along, since apt may need the proxy among them. */
const systemJob = (s: Situation, work: Pick<InsideWork, "survey" | "upgrade">): ReturnType<typeof job> =>
  job(s, { guestKeys: guestKeysDue(s), files: [], steps: false, ...work });

/** It comes before the snapshot: what cannot work then costs no rollback, and where nothing is pending none is taken. */
export const survey: Rule = (s) => {
  if (!isRunning(s) || !hasInstalled(s) || jobsDone(s).some((work) => work.survey)) return undefined;
  const [upgrade] = stepsToRelease(s) ?? [];
  return upgrade || isPatchDue(s) ? systemJob(s, { survey: { upgrade } }) : undefined;
};

export const sayUpToDate: Rule = (s) =>
  last(s, "runJob")?.result?.pending === 0 && !needsPatcher(s)
    ? tell(s, "info", "No package needed an upgrade.")
    : undefined;

/** The restart shows that the node can start the new release, and gives the updaters a system that runs it. */
export const upgradeRelease: Rule = (s) => {
  const due = isRunning(s) && hasInstalled(s) ? upgradeDue(s) : undefined;
  if (!due) return undefined;
  if (jobsDone(s).some(({ upgrade }) => upgrade))
    return last(s, "runJob", STARTS)?.action.work.upgrade ? { kind: "restart" } : undefined;
  const patching = { from: due.from, wayBack: wayBackOf(s) };
  return systemJob(s, { upgrade: { steps: stepsToRelease(s) ?? [], patching } });
};
