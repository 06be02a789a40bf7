// What the pinned scripts say of an app, and how old they are. The lock file is only read.
import { appOn, type App, type Catalog, type SourceLocation } from "../../../catalog";
import { ageInDays, describeAge, oldPinNote } from "../../../catalog/sources/age";
import { pinnedTree } from "../../../catalog/sources/cache";
import { catalogAtHand, pinnedLocation, treeCatalog } from "../../../catalog/sources/open";
import { pinLabel, type Origin } from "../../../catalog/sources/source";
import { folderTree } from "../../../catalog/sources/tree";
import { HelperError } from "../../../errors";
import type { Subject } from "../subjects";

export interface PinnedScripts {
  pin: { source: string | null; date: string | null; ageInDays: number | null };
  sentence: string;
  howToMove?: string;
  isOld: boolean;
  /** Nothing where its scripts cannot be had. */
  appOf(subject: Subject, os?: string): Promise<App | undefined>;
}

function describe(origin: Origin | undefined): Pick<PinnedScripts, "pin" | "sentence"> {
  const none = { source: null, date: null, ageInDays: null };
  if (!origin) return { pin: none, sentence: "The scripts have no pin yet. The next preview makes one." };
  if ("dir" in origin)
    return {
      pin: { ...none, source: origin.dir },
      sentence: `The scripts have no pin: they are those in ${origin.dir}.`,
    };
  return {
    pin: { source: pinLabel(origin), date: origin.date ?? null, ageInDays: ageInDays(origin) ?? null },
    sentence: `The pin ${pinLabel(origin)} is ${describeAge(origin) ?? "of unknown age"}.`,
  };
}

const repoOf = (origin?: Origin): string | undefined => origin && ("dir" in origin ? origin.dir : origin.repo);

/** `configured` is the text of `helper:source`. */
export function pinnedScripts(configured: string | undefined, projectDir: string, githubToken?: string): PinnedScripts {
  const source: unknown = configured?.trimStart().startsWith("{") ? JSON.parse(configured) : configured;
  const { location, howToMove } = pinnedLocation(source, projectDir);

  async function catalogAt(at: SourceLocation): Promise<Catalog | undefined> {
    const { scripts } = at;
    try {
      const atHand = at === location && catalogAtHand(source, projectDir);
      if (atHand) return atHand;
      return treeCatalog(
        "",
        at,
        "dir" in scripts ? folderTree(scripts.dir) : await pinnedTree(scripts, { githubToken }),
      );
    } catch (error) {
      if (error instanceof HelperError) return undefined;
      throw error;
    }
  }
  let ofStack: Promise<Catalog | undefined> | undefined;

  async function appOf({ spec, state }: Subject, os?: string): Promise<App | undefined> {
    if (spec.app === undefined) return undefined;
    // A resource may have a source of its own. Otherwise today's pin counts, also before an `up` has used it.
    const used = spec.__helper.location ?? state?.__state.scripts?.location;
    const isOwn = used !== undefined && repoOf(used.scripts) !== repoOf(location?.scripts);
    const catalog = await (isOwn ? catalogAt(used) : (ofStack ??= location && catalogAt(location)));
    const app = catalog?.lookUp(spec.app);
    return app && appOn(app, os);
  }
  return { ...describe(location?.scripts), howToMove, isOld: Boolean(location && oldPinNote(location)), appOf };
}
