import type { SourceLocation } from "../../catalog";
import { ExitCode, HelperError } from "../../errors";
import type { AppRequest } from "./request";

/** An app's scripts at one pin. Plain JSON, free of secrets. */
export interface AppScripts {
  slug: string;
  location: SourceLocation;
}

/** What a resource's inputs say of its scripts. `location` is absent where today's source lacks the app. */
interface Inputs {
  app?: string;
  __helper: { location?: SourceLocation; howToMove?: string; lastScripts?: AppScripts };
}

/** Those of today's source. For an app that it lacks: those that last ran, else those of the last source that had it. */
export function scriptsToRun(
  { app = "", __helper: meta }: Inputs,
  ranLast?: AppScripts,
): Pick<AppRequest, "slug" | "location" | "howToMove"> {
  if (meta.location) return { slug: app, location: meta.location, howToMove: meta.howToMove };
  const earlier = ranLast ?? meta.lastScripts;
  if (earlier)
    return { ...earlier, howToMove: `name a \`source\` that has newer scripts of ${app}, which today's lacks` };
  throw new HelperError(ExitCode.missingInput, `The scripts of ${app} are not in its source.`, {
    phase: "source",
    remedy: "Set `source` to a commit that has them.",
  });
}

/** What to remember once they have run. A folder is no pin: it changes, and has another path on the next machine. */
export function scriptsToRemember({ app, __helper: meta }: Inputs, ranLast?: AppScripts): AppScripts | undefined {
  const ran =
    app !== undefined && meta.location ? { slug: app, location: meta.location } : (ranLast ?? meta.lastScripts);
  return ran && [ran.location.scripts, ran.location.core].every((origin) => !origin || "commit" in origin)
    ? ran
    : undefined;
}
