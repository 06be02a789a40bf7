import type { ReleaseStep } from "../../install";
import { hasUnknown } from "../../settings";
import { cost, NOTED, whileStopped, type Cost } from "../cost";
import type { ContainerSpec } from "../stored/spec";
import type { ContainerState } from "../stored/state";
import { costWithWayBack, snapshotObstacle } from "./way-back";

// The release of a container's system, and how it gets to a higher one.

const DEBIAN_CODENAMES: Record<string, string> = { 11: "bullseye", 12: "bookworm", 13: "trixie" };

const BY_HAND: Record<string, string> = {
  ubuntu: "run `do-release-upgrade` in it",
  alpine: "put the new release in its /etc/apk/repositories, and run `apk upgrade --update-cache --available` in it",
};

export const isHigher = (version: string, than: string): boolean =>
  version.localeCompare(than, "en", { numeric: true }) > 0;

/** Nothing unless each release from the one to the other is known. */
export function releaseSteps(from: string, to: string): ReleaseStep[] | undefined {
  const known = Object.entries(DEBIAN_CODENAMES);
  if (![from, to].every((version) => Object.hasOwn(DEBIAN_CODENAMES, version))) return undefined;
  return known.flatMap(([version, newCodename], index) =>
    isHigher(version, from) && !isHigher(version, to)
      ? { to: version, oldCodename: known[index - 1]?.[1] ?? "", newCodename }
      : [],
  );
}

/** Why we cannot upgrade that system in place, and how its owner can. */
export function upgradeObstacle(os: string | undefined, from: string | undefined, to: string): string | undefined {
  const isDebian = os === undefined || os === "debian";
  if (isDebian && releaseSteps(from ?? to, to)) return undefined;
  const why = isDebian
    ? `Only Debian ${Object.keys(DEBIAN_CODENAMES).join(", ")} are upgraded to one another`
    : "Only Debian is upgraded in place";
  const how = BY_HAND[os ?? ""] ?? "follow the release notes of its system";
  return `${why}. To do it by hand, take a snapshot, ${how}, and then run \`pulumi up --refresh\``;
}

/** A half-upgraded system is of use to nobody, so an upgrade goes back unless the program says otherwise. */
export const forUpgrade = (spec: ContainerSpec): ContainerSpec => ({
  ...spec,
  onUpdateFailure: spec.onUpdateFailure ?? "rollback",
});

/** Nothing where that is not known: the container was adopted, or an upgrade failed before it was looked at. */
export const releaseOf = ({ settings, __state }: ContainerState): string | undefined =>
  __state.release ?? (__state.unfinished.includes("release") ? undefined : settings.version);

/** The release that the program wants the container upgraded to. */
function targetOf(
  { allowOsUpgrade, settings: { os, version } }: ContainerSpec,
  state: ContainerState,
): string | undefined {
  const has = releaseOf(state);
  const isSameSystem = os === undefined || (state.settings.os ?? os) === os;
  if (!allowOsUpgrade || version === undefined || hasUnknown(version) || !isSameSystem) return undefined;
  return has === undefined || isHigher(version, has) ? version : undefined;
}

/** Of a new value of the setting. The upgrade itself is a change of its own, which a failure leaves due. */
export function costOfVersion(to: string, desired: ContainerSpec, state: ContainerState): Cost {
  const has = releaseOf(state);
  if (has === undefined || has === to || targetOf(desired, state) !== undefined) return NOTED;
  if (!isHigher(to, has))
    return cost("replace", `that is lower than the ${has} that the container has, and no system goes back in place`);
  const inPlace = upgradeObstacle(desired.settings.os, has, to) ? "" : "`allowOsUpgrade: true` upgrades it in place. ";
  return cost(
    "replace",
    `that is higher than the ${has} that the container has. ${inPlace}If you have upgraded it yourself, run \`pulumi refresh\`. Otherwise it takes a new container`,
  );
}

export function costOfUpgrade(desired: ContainerSpec, state: ContainerState): Cost | undefined {
  const [from, to, memory] = [releaseOf(state), targetOf(desired, state), state.__state];
  if (to === undefined || !memory.installed) return undefined;
  const obstacle = upgradeObstacle(desired.settings.os, from, to);
  if (obstacle) return cost("refused", `the container cannot be upgraded to ${to}. ${obstacle}`);
  const lack = desired.backupTo === undefined && snapshotObstacle(forUpgrade(desired), memory);
  if (lack)
    return cost("refused", `a container is not upgraded without a snapshot or a backup. ${lack}. Set \`backupTo\``);
  const runs = `this upgrades Debian ${from === undefined ? `to ${to}, if it has an older release,` : `${from} to ${to}`} and restarts the container`;
  const { effect, why } = costWithWayBack(runs, forUpgrade(desired), memory, memory.halfPatch);
  return effect === "refused" ? cost(effect, why) : whileStopped(why);
}
