import { basename } from "node:path/posix";
import { type App, type Entry, headerPath, installerPath, scriptsNamedIn, type SystemFacts } from "./app";
import { type Addon, addonPath } from "../addons/addon";
import { parseAddon } from "../addons/script";
import { findVolumes } from "../parsing/node-part";
import { forSystem, sectionsOf, type System, systemOf } from "../parsing/systems";
import { findVariables } from "../parsing/variables";
import { parseHeader } from "../parsing/header";
import { findOwnRelease } from "../parsing/own-release";
import { askedOn, findInstallerQuestions, findQuestions, type Question } from "../parsing/questions";
import { updaterPart } from "../parsing/script-text";
import { findTraits } from "../parsing/traits";
import type { Tree } from "../sources/tree";

/** What a catalogue knows of the scripts under ct/ and tools/addon/. */
export interface Entries {
  slugs(): string[];
  get(slug: string): Entry | undefined;
  /** Of a script for several systems, those on `app.system`; without that, all. */
  questions(app: App): Question[];
  addonNames(): string[];
  addon(name: string): Addon | undefined;
  addonQuestions(name: string): Question[];
}

/** Parses a script when it is first asked for, and again only if its text has changed. */
export function treeEntries(tree: Tree): Entries {
  const header = parsedOnce(tree, (text) => parseHeader(text));
  const installQuestions = parsedOnce(tree, findInstallerQuestions);
  const addonQuestions = parsedOnce(tree, (text) => findQuestions(text, "add-on"));
  const updateQuestions = parsedOnce(tree, (text) => findQuestions(updaterPart(text), "update"));
  const addonScript = parsedOnce(tree, (text, path) => parseAddon(basename(path, ".sh"), text));

  return {
    addonNames: () => tree.paths().flatMap((path) => /^tools\/addon\/(.+)\.sh$/.exec(path)?.[1] ?? []),
    addon: (name) => addonScript(addonPath(name))?.addon,
    addonQuestions: (name) => addonScript(addonPath(name))?.questions ?? [],
    slugs: () => tree.paths().flatMap((path) => /^ct\/(.+)\.sh$/.exec(path)?.[1] ?? []),
    get(slug) {
      const script = tree.read(headerPath(slug));
      if (script === undefined) return undefined;
      const facts = header(headerPath(slug));
      const questions = facts && installQuestions(installerPath(facts.nsapp));
      if (!facts || !/^\s*build_container\b/m.test(script)) return { slug, reason: "retired" };
      if (!questions) return { slug, reason: /^ADDON_SCRIPT=/m.test(script) ? "addon" : "no-installer" };
      const installer = tree.read(installerPath(facts.nsapp)) ?? "";
      const factsOn = (system: System): SystemFacts => {
        const [ownHeader, ownInstaller] = [forSystem(script, system), forSystem(installer, system)];
        const release = findOwnRelease(slug, ownHeader, ownInstaller);
        const asked = askedOn(system, questions);
        return {
          ...findTraits(facts.name, ownHeader, ownInstaller),
          ...(release && { release }),
          asksQuestions: asked.some((question) => !question.consent && !question.hasDefault),
          externalInstaller: asked.some((question) => question.consent),
        };
      };
      const system = systemOf(facts.declared.os);
      const systems = [installer, script].flatMap(sectionsOf).map((section) => section.system);
      const variables = findVariables(script, installer, ...addonsOf(installer).map((path) => tree.read(path) ?? ""));
      const volumes = findVolumes(script);
      return {
        slug,
        ...facts,
        ...factsOn(system),
        ...(variables.length > 0 && { variables }),
        ...(volumes.length > 0 && { volumes }),
        ...(systems.length > 0 && {
          system,
          bySystem: Object.fromEntries([...new Set(systems)].map((each) => [each, factsOn(each)])),
        }),
      };
    },
    questions(app) {
      const updating = (updateQuestions(headerPath(app.slug)) ?? []).map((question) => ({
        ...question,
        consent: question.consent || (app.externalInstaller && question.variable === "CONFIRM"),
      }));
      const installer = tree.read(installerPath(app.nsapp)) ?? "";
      const addons = addonsOf(app.system ? forSystem(installer, app.system) : installer).flatMap(
        (path) => addonQuestions(path) ?? [],
      );
      return askedOn(app.system, [...(installQuestions(installerPath(app.nsapp)) ?? []), ...addons, ...updating]);
    },
  };
}

const addonsOf = (installer: string): string[] => scriptsNamedIn(installer).filter((path) => path.startsWith("tools/"));

function parsedOnce<T>(tree: Tree, parse: (text: string, path: string) => T): (path: string) => T | undefined {
  const known = new Map<string, { text: string; result: T }>();
  return (path) => {
    const text = tree.read(path);
    if (text === undefined) return undefined;
    if (known.get(path)?.text !== text) known.set(path, { text, result: parse(text, path) });
    return known.get(path)?.result;
  };
}
