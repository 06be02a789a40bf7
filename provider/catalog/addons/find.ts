import { ExitCode, HelperError } from "../../errors";
import type { Catalog } from "../apps/catalog";
import { nearestNames } from "../apps/nearest";
import type { Addon } from "./addon";
import { standInFor } from "./own";

const REASONS: Record<NonNullable<Addon["unavailable"]>, string> = {
  "runs-on-node": "its script runs on the node, and not in a container",
  dialog: "its script opens a dialog, which needs a terminal",
};

/** Why an add-on cannot be declared, and what to do instead. */
export function refusalOf({ name, unavailable }: Addon): { reason: string; remedy: string } | undefined {
  if (!unavailable) return undefined;
  const standIn = standInFor(name);
  const remedy = standIn ? `Declare "${standIn.name}", which does the same.` : "Run its script by hand.";
  return { reason: REASONS[unavailable], remedy };
}

/** Throws a `HelperError` with the nearest names, or with why it cannot be declared. */
export function findAddon(catalog: Catalog, name: string): Addon {
  const addon = catalog.addon(name);
  const refuse = (problem: string, remedy: string) =>
    new HelperError(ExitCode.invalidInput, problem, { phase: "source", remedy });
  if (!addon) {
    const usable = catalog.addons().filter(({ unavailable }) => !unavailable);
    const nearest = nearestNames(
      name,
      usable.map((each) => ({ slug: each.name, name: each.title })),
    );
    const hint =
      catalog.lookUp(name)?.slug === name
        ? `That is an app, for \`app\`. `
        : nearest.length > 0
          ? `Did you mean ${nearest.map((each) => `"${each}"`).join(", ")}? `
          : "";
    throw refuse(
      `There is no add-on ${JSON.stringify(name)} in ${catalog.label}.`,
      `${hint}To list them: npx helper-container apps --addons`,
    );
  }
  const refusal = refusalOf(addon);
  if (refusal) throw refuse(`The add-on "${name}" cannot be declared: ${refusal.reason}.`, refusal.remedy);
  return addon;
}
