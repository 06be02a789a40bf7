import { ExitCode } from "../../errors";
import type { ReleaseStep } from "../../install";
import { releaseSteps, upgradeObstacle } from "../../model";
import { hasContainerVersion } from "../../proxmox";
import { factsOf, guestOf, isRunning, last, refusal, type Rule, type Situation } from "../situation";
import { upgradeDue } from "./work";

/** Before these releases of pve-container, one for each major, Proxmox refuses to start a container with that Debian. */
const NEEDS_ON_NODE: Record<string, string[]> = { 13: ["5.3.1", "6.0.10"] };

function requireSupport(s: Situation, version: string): void {
  const facts = factsOf(s, guestOf(s).node);
  const { node, containerVersion } = facts;
  const minimum = NEEDS_ON_NODE[version]?.find((one) => parseInt(one) >= parseInt(containerVersion ?? ""));
  if (minimum === undefined || hasContainerVersion(facts, minimum)) return;
  throw refusal(
    ExitCode.nodeTooOld,
    `Node ${node} could not start Debian ${version}: it has pve-container ${containerVersion}, and needs ${minimum}.`,
    "The upgrade was not begun. Upgrade the node's packages first.",
  );
}

/** The releases that the container is yet to go through. Refuses those that cannot work. */
export function stepsToRelease(s: Situation): ReleaseStep[] | undefined {
  const due = upgradeDue(s);
  if (!due) return undefined;
  const obstacle = upgradeObstacle(last(s, "readRecord")?.result?.release?.os, due.from, due.to);
  if (obstacle) throw refusal(ExitCode.invalidInput, `The container cannot be upgraded to ${due.to}.`, `${obstacle}.`);
  requireSupport(s, due.to);
  return releaseSteps(due.from, due.to);
}

/** Preview asks for a new container for another `version`, since it cannot see that the owner has upgraded this one. */
export const requireOtherRelease: Rule = (s) => {
  const [was, wanted] = [s.desired.spec, s.desired.successor].map((spec) => spec?.settings.version);
  const isKnown = s.desired.stored?.__state.release === wanted;
  if (wanted === undefined || wanted === was || isKnown || !isRunning(s)) return undefined;
  if (!last(s, "readRecord")) return { kind: "readRecord" };
  if (s.memory.release !== wanted) return undefined;
  throw refusal(
    ExitCode.invalidInput,
    `Container ${guestOf(s).ctid} has version ${wanted} already, so it was not replaced.`,
    "Run `pulumi up --refresh`, which takes note of that.",
  );
};
