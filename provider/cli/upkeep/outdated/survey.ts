// What a container has, beside what there is.
import pLimit from "p-limit";
import type { App } from "../../../catalog";
import { standingOf, type Newest, type Standing } from "../../../catalog/sources/releases";
import { HelperError } from "../../../errors";
import { readPendingPackages, type PendingPackages } from "../../../proxmox/guest/pending-packages";
import type { Shell } from "../../../ssh";
import { unreachable, type Found, type Place } from "../host";
import { describeOs, readInside, type Inside } from "../inside";
import type { Subject } from "../subjects";
import type { PinnedScripts } from "./scripts";

/** On one node. apt takes a processor and some memory to read its lists. */
const APTS_AT_ONCE = 6;

/** An entry of `outdated --json`. What is not known is `null`, and a standing is then "unknown". */
export interface OutdatedRow {
  name: string;
  ctid: number;
  app: string | null;
  appVersion: string | null;
  newestVersion: string | null;
  /** `null` without an app, as is `osStanding`. */
  appStanding: Standing | null;
  pendingPackages: number | null;
  /** Those of the pending packages that are security fixes. */
  securityPackages: number | null;
  packageStanding: Standing;
  os: string | null;
  /** The release that the app's script asks for. */
  wantedOs: string | null;
  osStanding: Standing | null;
  /** Why something is unknown, or cannot be brought up to date. */
  notes: string[];
}

export interface Sources {
  scripts: PinnedScripts;
  newestOf(repo: string): Promise<Newest>;
}

const limits = new WeakMap<Shell, pLimit.Limit>();

async function pendingIn({ shell, ownShell, guard, guest }: Found): Promise<PendingPackages> {
  const limit = limits.get(shell) ?? pLimit(APTS_AT_ONCE);
  limits.set(shell, limit);
  return limit(() => readPendingPackages(ownShell(), guard, guest.ctid)).catch((error: unknown) => {
    if (error instanceof HelperError) return { whyUnknown: "they could not be counted" };
    throw error;
  });
}

async function lookAt(
  subject: Subject,
  place: Place,
): Promise<{ inside?: Inside; pending?: PendingPackages; note?: string }> {
  if ("error" in place) return { note: place.error.problem };
  if (place.is === "stopped") return { note: "It is stopped, so nothing was read inside." };
  try {
    const inside = place.is === "running" ? await readInside(place, subject) : undefined;
    if (!inside) return { note: "It does not answer, so nothing was read inside." };
    const pending = await pendingIn(place);
    return {
      inside,
      pending,
      note: "whyUnknown" in pending ? `Its packages are unknown: ${pending.whyUnknown}.` : undefined,
    };
  } catch (error) {
    return { note: unreachable(error).error.problem };
  }
}

async function newestFor(app: App | undefined, { newestOf }: Sources): Promise<Newest> {
  if (!app) return { whyUnknown: "Its app is not in the scripts that are at hand." };
  const { repo, forge } = app.release ?? {};
  if (repo === undefined || forge !== undefined) return { whyUnknown: "Its app does not come as a release on GitHub." };
  return newestOf(repo);
}

function osStandingOf(os: Inside["os"], wanted: string | undefined): Standing {
  if (os?.version === undefined || wanted === undefined) return "unknown";
  const release = (text: string): string => text.split(".", os.id === "debian" ? 1 : 2).join(".");
  return release(os.version).localeCompare(release(wanted), "en", { numeric: true }) < 0 ? "outdated" : "current";
}

export async function survey(subject: Subject, place: Place, sources: Sources): Promise<OutdatedRow> {
  const { name, ctid, spec, state } = subject;
  const { inside, pending, note } = await lookAt(subject, place);
  const hasApp = spec.app !== undefined;
  const app = await sources.scripts.appOf(subject, inside?.os?.id ?? spec.settings.os);
  const newest = hasApp ? await newestFor(app, sources) : undefined;
  const tag = newest && "tag" in newest ? newest.tag : undefined;
  const standing = inside?.appVersion && tag ? standingOf(inside.appVersion, tag) : "unknown";
  const counts = pending && "all" in pending ? pending : undefined;
  const { os = "debian", version } = app?.declared ?? {};
  const wanted = os === (inside?.os?.id ?? os) ? version?.toString() : undefined;
  const notes = [
    note,
    newest && "whyUnknown" in newest && newest.whyUnknown,
    tag && inside && !inside.appVersion && "Its app has not recorded its version.",
    standing === "outdated" && !app?.hasUpdater && "Its script has no updater, so update the app by hand.",
  ];
  return {
    name,
    ctid,
    app: spec.app ?? null,
    appVersion: (inside ?? state)?.appVersion ?? null,
    newestVersion: tag ?? null,
    appStanding: hasApp ? standing : null,
    pendingPackages: counts?.all ?? null,
    securityPackages: counts?.security ?? (counts?.all === 0 ? 0 : null),
    packageStanding: !counts ? "unknown" : counts.all > 0 ? "outdated" : "current",
    os: describeOs(inside?.os),
    wantedOs: wanted === undefined ? null : `${os} ${wanted}`,
    osStanding: hasApp ? osStandingOf(inside?.os, wanted) : null,
    notes: notes.filter((text) => typeof text === "string"),
  };
}
