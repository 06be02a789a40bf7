import { howToMoveDefault } from "../sources/age";
import { type Entry, isApp } from "../apps/app";
import type { Addon } from "../addons/addon";
import addonFacts from "./addons.json";
import facts from "./facts.json";
import { cachedTree } from "../sources/cache";
import { type Catalog, createCatalog } from "../apps/catalog";
import { type Entries, treeEntries } from "../apps/entries";
import { askedOn, type Question, type QuestionKey } from "../parsing/questions";
import { type Pin, pinLabel } from "../sources/source";

const pins: { pin: Pin; core?: Pin; misc?: Pin } = facts;

/** The commit that the package was built against. */
export const BUNDLED_PIN: Pin = pins.pin;
/** That of the core library, if the bundled scripts load it. */
export const BUNDLED_CORE: Pin | undefined = pins.core;
/** The last bundled commit that has the library in `misc/`, which a folder of one's own apps may borrow. */
export const MISC_LIBRARY: Pin = pins.misc ?? pins.pin;

let entries: Entries | undefined;

/** The apps of the bundled pin. Needs no network. */
export function bundledCatalog(howToMove: string = howToMoveDefault(), core: Pin | undefined = BUNDLED_CORE): Catalog {
  const location = { scripts: BUNDLED_PIN, ...(core && { core }) };
  return createCatalog(pinLabel(BUNDLED_PIN), location, (entries ??= bundledEntries()), { howToMove });
}

export function bundledNsapp(slug: string): string | undefined {
  const entry = (entries ??= bundledEntries()).get(slug);
  return entry && isApp(entry) ? entry.nsapp : undefined;
}

function bundledEntries(): Entries {
  const bySlug = new Map((facts.scripts as Entry[]).map((entry) => [entry.slug, entry]));
  const keys = new Map(Object.entries(facts.questions as Record<string, QuestionKey[]>));
  const addons = new Map(
    (addonFacts as (Addon & { questions: QuestionKey[] })[]).map(({ questions, ...addon }) => [
      addon.name,
      { addon, questions },
    ]),
  );
  let scripts: Entries | undefined;
  // The wording of questions is upstream's, so only their keys are known until the scripts are downloaded.
  const downloaded = (): Entries | undefined => {
    const tree = scripts ? undefined : cachedTree(BUNDLED_PIN);
    if (tree) scripts = treeEntries(tree);
    return scripts;
  };
  return {
    slugs: () => [...bySlug.keys()],
    get: (slug) => bySlug.get(slug),
    questions: (app) => downloaded()?.questions(app) ?? askedOn(app.system, keys.get(app.slug) ?? []).map(abridged),
    addonNames: () => [...addons.keys()],
    addon: (name) => addons.get(name)?.addon,
    addonQuestions: (name) => downloaded()?.addonQuestions(name) ?? addons.get(name)?.questions.map(abridged) ?? [],
  };
}

function abridged(question: QuestionKey): Question {
  return { text: question.key === question.variable ? "" : `${question.key}…`, ...question, isAbridged: true };
}
