import { type App, type Entry, headerPath, installerPath, scriptsNamedIn } from "./app";
import { parseHeader } from "../parsing/header";
import { findOwnRelease } from "../parsing/own-release";
import { findQuestions, type Question } from "../parsing/questions";
import { updaterPart } from "../parsing/script-text";
import { findTraits } from "../parsing/traits";
import type { Tree } from "../sources/tree";

/** What a catalogue knows of the scripts under ct/. */
export interface Entries {
  slugs(): string[];
  get(slug: string): Entry | undefined;
  questions(app: App): Question[];
}

/** Parses a script when it is first asked for, and again only if its text has changed. */
export function treeEntries(tree: Tree): Entries {
  const header = parsedOnce(tree, parseHeader);
  const installQuestions = parsedOnce(tree, (text) => findQuestions(text, "install"));
  const addonQuestions = parsedOnce(tree, (text) => findQuestions(text, "add-on"));
  const updateQuestions = parsedOnce(tree, (text) => findQuestions(updaterPart(text), "update"));

  return {
    slugs: () => tree.paths().flatMap((path) => /^ct\/(.+)\.sh$/.exec(path)?.[1] ?? []),
    get(slug) {
      const script = tree.read(headerPath(slug));
      if (script === undefined) return undefined;
      const facts = header(headerPath(slug));
      const questions = facts && installQuestions(installerPath(facts.nsapp));
      if (!facts || !/^\s*build_container\b/m.test(script)) return { slug, reason: "retired" };
      if (!questions) return { slug, reason: /^ADDON_SCRIPT=/m.test(script) ? "addon" : "no-installer" };
      const installer = tree.read(installerPath(facts.nsapp)) ?? "";
      const release = findOwnRelease(slug, script, installer);
      return {
        slug,
        ...facts,
        ...findTraits(facts.name, script, installer),
        ...(release && { release }),
        asksQuestions: questions.some((question) => !question.consent && !question.hasDefault),
        externalInstaller: questions.some((question) => question.consent),
      };
    },
    questions(app) {
      const updating = (updateQuestions(headerPath(app.slug)) ?? []).map((question) => ({
        ...question,
        consent: app.externalInstaller && question.variable === "CONFIRM",
      }));
      const addons = scriptsNamedIn(tree.read(installerPath(app.nsapp)) ?? "")
        .filter((path) => path.startsWith("tools/"))
        .flatMap((path) => addonQuestions(path) ?? []);
      return [...(installQuestions(installerPath(app.nsapp)) ?? []), ...addons, ...updating];
    },
  };
}

function parsedOnce<T>(tree: Tree, parse: (text: string) => T): (path: string) => T | undefined {
  const known = new Map<string, { text: string; result: T }>();
  return (path) => {
    const text = tree.read(path);
    if (text === undefined) return undefined;
    if (known.get(path)?.text !== text) known.set(path, { text, result: parse(text) });
    return known.get(path)?.result;
  };
}
