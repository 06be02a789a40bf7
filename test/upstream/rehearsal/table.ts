// The committed results: a line for each app, with the exit status of each scene that it has.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export const SCENES = ["install", "upstream", "unanswered", "update", "limited", "pinned", "stay", "move"] as const;
export type Results = Partial<Record<(typeof SCENES)[number], number>>;

export interface Row {
  results: Results;
  reason: string;
}

const fileOf = (name: string): string => join(__dirname, "expected", `${name}.tsv`);

export function readTable(name: string): Map<string, Row> {
  const lines = existsSync(fileOf(name)) ? readFileSync(fileOf(name), "utf8").trimEnd().split("\n").slice(1) : [];
  return new Map(
    lines.map((line) => {
      const [slug = "", ...cells] = line.split("\t");
      const results = SCENES.flatMap((scene, index) => (cells[index] === "-" ? [] : [[scene, Number(cells[index])]]));
      return [slug, { results: Object.fromEntries(results), reason: cells[SCENES.length] ?? "" }];
    }),
  );
}

export function writeTable(name: string, rows: Map<string, Row>): void {
  const lines = [...rows.keys()].sort().map((slug) => {
    const { results, reason } = rows.get(slug)!;
    return [slug, ...SCENES.map((scene) => results[scene] ?? "-"), reason].join("\t").trimEnd();
  });
  writeFileSync(fileOf(name), `${[["app", ...SCENES, "reason"].join("\t"), ...lines].join("\n")}\n`);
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
