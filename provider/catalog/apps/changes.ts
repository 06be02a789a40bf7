import { type App, appUrl, headerPath, installerPath, isApp } from "./app";
import { treeEntries } from "./entries";
import type { Tree } from "../sources/tree";

/** What differs between two commits, in words, for each app that differs at all. */
export function appChanges(before: Tree, after: Tree): Map<string, string[]> {
  const [old, next] = [treeEntries(before), treeEntries(after)];
  const changes = new Map<string, string[]>();
  for (const slug of [...new Set([...old.slugs(), ...next.slugs()])].sort()) {
    const [was, is] = [old.get(slug), next.get(slug)].map((entry) => (entry && isApp(entry) ? entry : undefined));
    if (!was || !is) {
      if (was || is) changes.set(slug, [is ? "new" : "can no longer be installed"]);
      continue;
    }
    const asked = new Set(old.questions(was).map((question) => question.text));
    const notes = [
      ...factChanges(was, is),
      ...next
        .questions(is)
        .filter((question) => !asked.has(question.text) && !question.consent)
        .map((question) => `new question "${question.text}"`),
    ];
    if (before.read(installerPath(was.nsapp)) !== after.read(installerPath(is.nsapp))) notes.push("installer changed");
    if (before.read(headerPath(slug)) !== after.read(headerPath(slug))) notes.push("ct/ script changed");
    if (notes.length > 0) changes.set(slug, notes);
  }
  return changes;
}

export function libraryChanges(before: Tree, after: Tree): string[] {
  const paths = new Set([...before.paths(), ...after.paths()]);
  return [...paths].filter((path) => path.endsWith(".func") && before.read(path) !== after.read(path)).sort();
}

function factChanges(was: App, is: App): string[] {
  const facts = (app: App): Record<string, unknown> => ({
    ...app.declared,
    address: app.address && appUrl(app.address, "IP"),
    "needs consent": app.externalInstaller,
    "vendors' scripts": app.vendorScripts?.install,
    layout: app.layout,
  });
  const [old, next] = [facts(was), facts(is)];
  const show = (value: unknown) => String(value ?? "unset");
  return Object.keys({ ...old, ...next })
    .filter((key) => show(old[key]) !== show(next[key]))
    .map((key) => `${key} ${show(old[key])} -> ${show(next[key])}`);
}
