import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

const PROGRAM = /\.[cm]?[jt]s$/;
const MAX_DEPTH = 4;

/** The slugs that a project's program spells out as `app: "slug"`. The program is not run. */
export function appsInUse(dir: string, depth = 0): string[] {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    const path = join(dir, entry.name);
    if (entry.name.startsWith(".") || entry.name === "node_modules") return [];
    if (entry.isDirectory()) return depth < MAX_DEPTH ? appsInUse(path, depth + 1) : [];
    if (!entry.isFile() || !PROGRAM.test(entry.name)) return [];
    const found = readFileSync(path, "utf8").matchAll(/\bapp["']?\s*:\s*["'`]([\w.+-]+)["'`]/g);
    return [...found].flatMap(([, slug]) => slug ?? []);
  });
}
