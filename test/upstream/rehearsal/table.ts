// The committed results: a line for each app or add-on, with the exit status of each scene that it has.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const SCENES = ["install", "upstream", "unanswered", "update", "limited", "pinned", "stay", "move"] as const;
export const ADDON_SCENES = ["install", "alpine", "unanswered", "resumed", "again", "update", "limited"] as const;
type Scene = (typeof SCENES | typeof ADDON_SCENES)[number];
export type Results = Partial<Record<Scene, number>>;

export const ADDON_TABLE = "addons";
const scenesOf = (table: string): readonly Scene[] => (table === ADDON_TABLE ? ADDON_SCENES : SCENES);

export interface Row {
  results: Results;
  reason: string;
}

const fileOf = (name: string): string => join(__dirname, "expected", `${name}.tsv`);

export function readTable(name: string): Map<string, Row> {
  const scenes = scenesOf(name);
  const lines = existsSync(fileOf(name)) ? readFileSync(fileOf(name), "utf8").trimEnd().split("\n").slice(1) : [];
  return new Map(
    lines.map((line) => {
      const [slug = "", ...cells] = line.split("\t");
      const results = scenes.flatMap((scene, index) => (cells[index] === "-" ? [] : [[scene, Number(cells[index])]]));
      return [slug, { results: Object.fromEntries(results), reason: cells[scenes.length] ?? "" }];
    }),
  );
}

export function writeTable(name: string, rows: Map<string, Row>): void {
  const scenes = scenesOf(name);
  const lines = [...rows.keys()].sort().map((slug) => {
    const { results, reason } = rows.get(slug)!;
    return [slug, ...scenes.map((scene) => results[scene] ?? "-"), reason].join("\t").trimEnd();
  });
  writeFileSync(
    fileOf(name),
    `${[[name === ADDON_TABLE ? "add-on" : "app", ...scenes, "reason"].join("\t"), ...lines].join("\n")}\n`,
  );
}

/** What `show` knows of the table, which is no part of the package. */
export function writeRehearsed(rows: Map<string, Row>): void {
  const slugs = [...rows.keys()].filter((slug) => rows.get(slug)!.results.install === 0).sort();
  writeFileSync(
    join(__dirname, "../../../provider/catalog/bundled/rehearsed.json"),
    `${JSON.stringify(slugs, null, 2)}\n`,
  );
}

/** `unanswered` and `limited` are meant to fail. */
export const needsReason = ({ unanswered, limited, ...others }: Results): boolean =>
  Object.values(others).some((status) => status !== 0);
