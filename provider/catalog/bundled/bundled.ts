import type { Entry } from "../apps/app";
import facts from "./facts.json";
import { cachedTree } from "../sources/cache";
import { type Catalog, createCatalog } from "../apps/catalog";
import { type Entries, treeEntries } from "../apps/entries";
import type { Question, QuestionKey } from "../parsing/questions";
import { type Pin, pinLabel } from "../sources/source";

/** The commit that the package was built against. */
export const BUNDLED_PIN: Pin = facts.pin;

let catalog: Catalog | undefined;

/** The apps of the bundled pin. Needs no network. */
export function bundledCatalog(): Catalog {
  return (catalog ??= createCatalog(pinLabel(BUNDLED_PIN), { scripts: BUNDLED_PIN }, bundledEntries()));
}

function bundledEntries(): Entries {
  const bySlug = new Map((facts.scripts as Entry[]).map((entry) => [entry.slug, entry]));
  const keys = new Map(Object.entries(facts.questions as Record<string, QuestionKey[]>));
  let scripts: Entries | undefined;
  return {
    slugs: () => [...bySlug.keys()],
    get: (slug) => bySlug.get(slug),
    // The wording of questions is upstream's, so only their keys are known until the scripts are downloaded.
    questions(app) {
      const tree = scripts ? undefined : cachedTree(BUNDLED_PIN);
      if (tree) scripts = treeEntries(tree);
      return scripts?.questions(app) ?? (keys.get(app.slug) ?? []).map(abridged);
    },
  };
}

function abridged(question: QuestionKey): Question {
  return { text: question.key === question.variable ? "" : `${question.key}…`, ...question, isAbridged: true };
}
