import {
  atStage,
  defined,
  distinct,
  fieldOf,
  isSecret,
  ownerOf,
  whereaboutsOf,
  partsOf,
  readMarker,
  releaseFields,
  stateOf,
  storable,
  withClaims,
} from "../model";
import { updateFingerprint, UPDATE_IS_ASSUMED, type ContainerState, type Memory, type Outputs } from "../model";
import { writeFinalMarker } from "./config/marker";
import { shouldRun, stopAtEnd } from "./running";
import { announcedFields, courseOf, inScope, isAdopting, isFirstUp } from "./scope";
import { every, failureOf, guestOf, isRunning, last, tell, type Rule, type Situation } from "./situation";
import { fieldsOwedInside, isInsideField } from "./software/work";

// The last actions of a create or an update, and the state that it leaves.

/** What the user's hook does to the container is not undone by the same `up`. */
export const isClosing = (s: Situation): boolean => Boolean(last(s, "postInstall") ?? last(s, "settle"));

const runHook: Rule = (s) => {
  const isOwnFirstUp = isFirstUp(s) && !s.memory.isInherited && !isAdopting(s) && s.desired.goal !== "install";
  return isOwnFirstUp && s.desired.spec.settings.postInstall !== undefined && !isClosing(s)
    ? { kind: "postInstall" }
    : undefined;
};

function settled(s: Situation): Memory {
  const { spec } = s.desired;
  const { formerOptions = {}, untriedLines } = s.memory.claims ?? {};
  const isStillOurs = (key: string): boolean => key in (spec.options ?? {}) || !inScope(s, `options:${key}`);
  const hasStarted = isRunning(s) && !s.memory.pendingRestart.includes("lxc");
  const memory = withClaims(s.memory, {
    formerOptions: Object.fromEntries(Object.entries(formerOptions).filter(([key]) => isStillOurs(key))),
    untriedLines: hasStarted ? [] : untriedLines,
    parts: partsOf(spec),
  });
  const gpuDevices = inScope(s, "gpu") && !spec.settings.gpu ? [] : memory.gpuDevices;
  // Where no record has said otherwise, the app is as new as `update` asks.
  const update = isFirstUp(s) &&
    (spec.app ?? spec.addons) !== undefined &&
    !memory.stamps?.update && {
      appliedUpdate: updateFingerprint(spec, memory.token),
      stamps: memory.isInherited ? { ...memory.stamps, ...UPDATE_IS_ASSUMED } : memory.stamps,
    };
  const { clusterId } = s.observed.inventory;
  const known = { ...memory, ...update, gpuDevices, clusterId, requestedNode: spec.node };
  return atStage(releaseFields(known, spec, guestOf(s)), "ready");
}

const stop: Rule = (s) => (last(s, "settle") || isAdopting(s) ? undefined : stopAtEnd(s));

const settle: Rule = (s) => (last(s, "settle") ? undefined : { kind: "settle", remember: settled(s) });

const warnOfPending: Rule = (s) => {
  const { pendingRestart } = s.memory;
  const why = s.desired.spec.allowRestart === false ? "`allowRestart` is false" : "preview announced none";
  return pendingRestart.length > 0 && shouldRun(s)
    ? tell(s, "warn", `Pending until the next restart, since ${why}: ${pendingRestart.join(", ")}.`)
    : undefined;
};

/** The last status stays on the resource's row. */
const sayWhere: Rule = (s) => tell(s, "status", `container ${guestOf(s).ctid} on node ${guestOf(s).node}`);

/** Once in its life, so that nobody has to export an output to find a new container. */
const sayReady: Rule = (s) => {
  const { spec, stored, goal } = s.desired;
  if (goal === "install" || stored?.__state.ready) return undefined;
  const { ctid, node, ip, ipv6, url } = whereaboutsOf(guestOf(s), spec);
  const isHidden = ["net", "ipv6Static"].some((key) => isSecret(spec.__helper, "settings", key));
  const address = isHidden ? undefined : ((spec.app === undefined ? undefined : url) ?? ip ?? ipv6);
  const where = `container ${ctid} on node ${node}${address === undefined ? "" : `, at ${address}`}`;
  return tell(s, "info", `${ownerOf(spec.__helper.urn).resource} is ready: ${where}`);
};

export const CLOSING: Rule[] = [runHook, stop, settle, warnOfPending, writeFinalMarker, sayReady, sayWhere];

/** What the next `up` must come back to. */
function unfinishedFields(s: Situation): string[] {
  const isSettled = last(s, "settle") !== undefined;
  if (isAdopting(s)) return distinct(failureOf(s) ? ["marker"] : [], fieldsOwedInside(s));
  if (!failureOf(s)) return [];
  if (isSettled) return ["marker"];
  const fields = distinct(announcedFields(s), s.desired.spec.healthCheck ? ["healthCheck"] : []);
  if (isFirstUp(s)) return ["install", ...fields];
  if (!last(s, "setCourse")) return fields;
  // The config was as it should be once the container had come up.
  const isConfigured = every(s, "awaitAddress").length > 0;
  const owed = fieldsOwedInside(s).filter((field) => !fieldOf(field) || courseOf(s).scope.includes(field));
  return distinct(isConfigured ? fields.filter((field) => isInsideField(s, field)) : fields, owed);
}

/** The state that Pulumi is to store. Nothing if it is certain that there is no container. */
export function stateAfter(s: Situation): ContainerState | undefined {
  const { spec, stored } = s.desired;
  const { guest, ctid } = s.observed;
  const creation = last(s, "create")?.action;
  if (!guest) {
    if (!creation || ctid === undefined || last(s, "destroy")) return undefined;
    const whereabouts = { ctid, node: creation.node, hostname: spec.settings.hostname ?? "" };
    return defined({ ...storable(spec), ...whereabouts, __state: s.memory });
  }
  // What has not got our marker, or has not been looked at, is not the resource's yet.
  const isMarked = readMarker(guest.config.description, guest.ctid)?.token === s.memory.token;
  if (s.desired.goal === "install" ? !last(s, "setCourse") : s.desired.goal === "create" && !isMarked) return undefined;
  const version = last(s, "readAppVersion");
  const outputs: Partial<Outputs> = {
    ...stored,
    ...(version && !version.error && { appVersion: version.result }),
    captured: last(s, "capture")?.result ?? stored?.captured,
  };
  return stateOf(spec, guest, { ...s.memory, unfinished: unfinishedFields(s) }, outputs);
}
