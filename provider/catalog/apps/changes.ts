import { bundledNsapp } from "../bundled/bundled";
import type { Tree } from "../sources/tree";
import { type App, appUrl, headerPath, installerPath } from "./app";
import { type Catalog, createCatalog } from "./catalog";
import { treeEntries } from "./entries";
import { currentSpelling, isAlpineTwin } from "./renames";

const catalogOf = (tree: Tree): Catalog =>
  createCatalog("", { scripts: { dir: "" } }, treeEntries(tree), { formerNsapp: bundledNsapp });

/**
 * What differs between two commits, in words, for each app that differs at all. `inUse` adds a program's slugs,
 * which may be older than both.
 */
export function appChanges(before: Tree, after: Tree, inUse: Iterable<string> = []): Map<string, string[]> {
  const [old, next] = [catalogOf(before), catalogOf(after)];
  const slugs = new Set([...[...old.list(), ...next.list()].map(({ slug }) => slug), ...inUse]);
  const changes = new Map<string, string[]>();
  for (const slug of [...slugs].sort()) {
    const [was, is] = [old.lookUp(slug), next.lookUp(slug)];
    if (!was || !is) {
      if (was || is) changes.set(slug, [was ? departure(was, next) : "new"]);
      continue;
    }
    const asked = new Set(old.questions(was).map((question) => question.text));
    const notes = [
      ...(is.slug === was.slug ? [] : [succession(was, is)]),
      ...factChanges(was, is),
      ...next
        .questions(is)
        .filter((question) => !asked.has(question.text) && !question.consent)
        .map((question) => `new question "${question.text}"`),
    ];
    if (before.read(installerPath(was.nsapp)) !== after.read(installerPath(is.nsapp))) notes.push("installer changed");
    if (before.read(headerPath(was.slug)) !== after.read(headerPath(is.slug))) notes.push("ct/ script changed");
    if (notes.length > 0) changes.set(slug, notes);
  }
  return changes;
}

function succession(was: App, is: App): string {
  const how = isAlpineTwin(was.slug) && !isAlpineTwin(is.slug) ? "merged into" : "renamed to";
  return `${how} ${is.slug}: followed in place, under the old name or as ${currentSpelling(is)}`;
}

function departure(was: App, next: Catalog): string {
  const heir = next.list().find(({ nsapp }) => nsapp === was.nsapp);
  if (heir) return `renamed to ${heir.slug}: followed in place once the program has ${currentSpelling(heir)}`;
  return "can no longer be installed; a container that has it keeps its sizes, and the scripts that it last ran";
}

export function libraryChanges(before: Tree, after: Tree): string[] {
  const paths = new Set([...before.paths(), ...after.paths()]);
  return [...paths].filter((path) => path.endsWith(".func") && before.read(path) !== after.read(path)).sort();
}

function factChanges(was: App, is: App): string[] {
  const facts = (app: App): Record<string, unknown> => ({
    ...app.declared,
    ...Object.fromEntries(
      Object.entries(was.byOs ? (app.byOs ?? {}) : {})
        .filter(([os]) => os !== app.declared.os)
        .flatMap(([os, vars]) =>
          (["cpu", "ram", "disk", "version"] as const).map((key) => [`${key} on ${os}`, vars[key]]),
        ),
    ),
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
