import { ExitCode, HelperError } from "../../errors";
import { isTakenOver, mountsIn, stageOf } from "../../model";
import { chooseStorage, disksIn, parseProperties, requireBridge, slotsOf, storagesOf } from "../../proxmox";
import type { ConfigValues, NodeNeeds, RawLine } from "../../proxmox";
import type { Action, ActionOf, Course, StopReason } from "../actions";
import { configAfter } from "../config/edit";
import { allowIds } from "../config/node-ids";
import { wasRunning } from "../scope";
import { ask, factsOf, failureOf, guestOf, last, refusal, viewOf, type Situation } from "../situation";

// The gate before every stop and restart: it was announced and allowed, and all that the next start needs holds now.

/** Why the service may not be interrupted, if so. */
export function interruptionObstacle(s: Situation, reason: StopReason): string | undefined {
  const { goal, spec, announced } = s.desired;
  const isInService = wasRunning(s) && (goal !== "create" || isTakenOver(stageOf(s.memory)));
  if (!isInService || goal === "delete") return undefined;
  const isToStop = spec.started === false && announced.some(({ field }) => field === "started");
  if (isToStop) return undefined;
  // A rebuild and a rollback have their own consent, and a first `up` has no service yet.
  const isChange = reason === "a change" && (s.memory.ready || s.memory.isInherited);
  if (isChange && spec.allowRestart === false)
    return "which `allowRestart: false` forbids. Allow it for one `pulumi up`";
  const isAnnounced = announced.some(
    ({ effect, mayRestart }) => mayRestart || effect === "restart" || effect === "rebuild",
  );
  return isAnnounced ? undefined : "which preview did not announce. The next one does: run `pulumi up` again";
}

export function requireInterruptible(s: Situation, reason: StopReason, what: string): void {
  const obstacle = interruptionObstacle(s, reason);
  if (obstacle) throw refusal(ExitCode.invalidInput, `${what} takes a restart, ${obstacle}.`, "Nothing was stopped.");
}

function pathsNeededBy(values: ConfigValues, raw: readonly RawLine[]): NodeNeeds["paths"] {
  const binds = mountsIn(values).filter(({ volume }) => volume.storage === undefined);
  const entries = raw.flatMap(([key, value]) => {
    const [source = "", , , options = ""] = value.split(/\s+/);
    return key === "lxc.mount.entry" && source.startsWith("/") && !/(^|,)optional(,|$)/.test(options) ? [source] : [];
  });
  return [
    ...binds.map(({ path, volume }) => ({
      path: volume.id.replace(/(?<=.)\/+$/, ""),
      purpose: `to be mounted at ${path}`,
      kind: "folder" as const,
    })),
    ...slotsOf(values, "dev").map(([slot, value]) => ({
      path: parseProperties(value, "path").path ?? "",
      purpose: `the container's device ${slot}`,
      kind: "device" as const,
    })),
    // LXC reads a blank in a path as an octal escape.
    ...entries.map((path) => ({ path: path.replaceAll("\\040", " "), purpose: "in an `lxc.mount.entry` line" })),
  ];
}

/** Refuses unless the container could start with the config that it is about to have, whoever wrote each line. */
export function requireStartable(
  s: Situation,
  consequence: string,
  course = last(s, "setCourse")?.action.course,
): void {
  const guest = guestOf(s);
  const ahead: Partial<Course> = (!failureOf(s) && course) || {};
  const node = ahead.move?.node ?? guest.node;
  const { values, raw } = ahead.choices ? configAfter(viewOf(s), ahead.scope ?? [], ahead.choices) : guest.config;
  try {
    const paths = pathsNeededBy(values, raw);
    const lack = paths.length > 0 ? ask(s, { about: "lacks", node, needs: { paths } }) : undefined;
    if (lack) throw lack;
    const facts = factsOf(s, node);
    for (const [, net] of slotsOf(values, "net")) {
      const { bridge } = parseProperties(net);
      if (bridge !== undefined) requireBridge(facts, bridge);
    }
    const disks = disksIn({ ...guest.config, values, current: values }).filter(
      ({ slot }) => !slot.startsWith("unused"),
    );
    if (node === guest.node)
      for (const storage of storagesOf(disks.map(({ id }) => id))) chooseStorage(facts, "rootdir", storage);
  } catch (thrown) {
    throw thrown instanceof HelperError ? thrown.with({ remedy: `${consequence} ${thrown.remedy ?? ""}` }) : thrown;
  }
}

export const NOT_STOPPED = "The container could not start again without that, so it was not stopped.";

export function beforeStop(s: Situation, action: ActionOf<"stop" | "restart">): Action | undefined {
  const reason = action.kind === "stop" ? action.reason : "a change";
  requireInterruptible(s, reason, "This change");
  if (reason === "its end" || reason === "its last backup") return undefined;
  requireStartable(s, NOT_STOPPED);
  return allowIds(s);
}
