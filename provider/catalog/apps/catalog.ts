import { ExitCode, HelperError } from "../../errors";
import { type App, isApp, type Unavailable } from "./app";
import { type Lookup, successorOf } from "./renames";
import { oldPinNote } from "../sources/age";
import type { Entries } from "./entries";
import type { Question } from "../parsing/questions";
import type { Addon } from "../addons/addon";
import { OWN_ADDONS, ownAddon } from "../addons/own";
import { nearestNames } from "./nearest";
import type { SourceLocation } from "../sources/source";

export interface Catalog {
  /** Names the source for people, such as `community-scripts/ProxmoxVE@8386465a`. */
  label: string;
  location: SourceLocation;
  /** The command that moves its pin. A folder has none. */
  howToMove?: string;
  /** The app of that slug, or the one that its script was renamed to or merged into. */
  lookUp(slug: string): App | undefined;
  /** The same, but throws a `HelperError` with the nearest slugs, or with why the script installs nothing. */
  find(slug: string): App;
  /** Every app that can be installed, by slug. */
  list(): App[];
  /** The scripts that install nothing. */
  unavailable(): Unavailable[];
  questions(app: App): Question[];
  /** Every add-on by name, also those that cannot be declared. */
  addons(): Addon[];
  addon(name: string): Addon | undefined;
  addonQuestions(addon: Addon): Question[];
}

const REASONS: Record<Unavailable["reason"], string> = {
  retired: "its script has been retired and no longer builds a container",
  addon: "it has become an add-on for an existing container, and has no install script",
  "no-installer": "it has no install script",
};

export interface CatalogOptions {
  howToMove?: string;
  formerNsapp?: Lookup["formerNsapp"];
}

export function createCatalog(
  label: string,
  location: SourceLocation,
  entries: Entries,
  { howToMove, formerNsapp = () => undefined }: CatalogOptions = {},
): Catalog {
  const all = () => entries.slugs().flatMap((slug) => entries.get(slug) ?? []);
  const list = () => all().filter(isApp);
  const get = (slug: string) => [entries.get(slug)].find((entry) => entry !== undefined && isApp(entry));
  const lookUp = (slug: string) => get(slug) ?? successorOf(slug, { get, list, formerNsapp });
  const addon = (name: string) => ownAddon(name) ?? entries.addon(name);
  const addonNames = () => [...new Set([...entries.addonNames(), ...OWN_ADDONS.map(({ name }) => name)])].sort();
  return {
    label,
    location,
    howToMove,
    list,
    lookUp,
    unavailable: () => all().flatMap((entry) => (isApp(entry) ? [] : [entry])),
    questions: (app) => entries.questions(app),
    addon,
    addons: () => addonNames().flatMap((name) => addon(name) ?? []),
    addonQuestions: ({ name, own }) => (own ? [] : entries.addonQuestions(name)),
    find(slug) {
      const app = lookUp(slug);
      if (app) return app;
      const entry = entries.get(slug) as Unavailable | undefined;
      const problem = entry
        ? `The app "${slug}" cannot be installed from ${label}: ${REASONS[entry.reason]}.`
        : `There is no app ${JSON.stringify(slug)} in ${label}.`;
      const nearest = entry ? [] : nearestNames(slug, list());
      const suggestion = nearest.length > 0 ? `Did you mean ${nearest.map((name) => `"${name}"`).join(", ")}? ` : "";
      const isAddon = addon(slug) !== undefined && !addon(slug)?.unavailable;
      const remedies = [
        isAddon && `To install the add-on of that name: addons: [${JSON.stringify(slug)}]`,
        `${suggestion}To search: npx helper-container apps WORD`,
        oldPinNote(location, howToMove),
      ];
      throw new HelperError(ExitCode.invalidInput, problem, {
        phase: "source",
        remedy: remedies.filter(Boolean).join("\n"),
      });
    },
  };
}
