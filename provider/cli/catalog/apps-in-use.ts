import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

// What a project's program spells out. The program is not run.

const PROGRAM = /\.[cm]?[jt]s$/;
const MAX_DEPTH = 4;
const APP = /\bapp["']?\s*:\s*["'`]([\w.+-]+)["'`]/g;
const RESOURCE = /\bnew (?:\w+\.)?Helper(?:Container|Install)\(\s*["'`]([^"'`]+)["'`]\s*,\s*\{/g;

function programTexts(dir: string, depth = 0): string[] {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    const path = join(dir, entry.name);
    if (entry.name.startsWith(".") || entry.name === "node_modules") return [];
    if (entry.isDirectory()) return depth < MAX_DEPTH ? programTexts(path, depth + 1) : [];
    return entry.isFile() && PROGRAM.test(entry.name) ? [readFileSync(path, "utf8")] : [];
  });
}

const slugsIn = (text: string): string[] => [...text.matchAll(APP)].flatMap(([, slug]) => slug ?? []);

/** The slugs that are given as `app: "slug"`. */
export const appsInUse = (dir: string): string[] => programTexts(dir).flatMap(slugsIn);

/** The app of the resource with this name, where its declaration has both in plain words. */
export function appOfResource(dir: string, name: string): string | undefined {
  for (const text of programTexts(dir)) {
    const declarations = text.replace(/^\s*\/\/.*/gm, "").split(RESOURCE);
    // Split gives each name at an odd place, and the text up to the next resource after it.
    const place = declarations.findIndex((part, index) => index % 2 === 1 && part === name);
    if (place > 0) return slugsIn(declarations[place + 1]?.split(/\}\s*\)/)[0] ?? "")[0];
  }
  return undefined;
}
