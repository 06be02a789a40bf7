import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bundledCatalog } from "../../../provider/catalog";
import { BUNDLED_PIN } from "../../../provider/catalog/bundled/bundled";
import rehearsed from "../../../provider/catalog/bundled/rehearsed.json";
import { type Trial, trialOf } from "../../../provider/catalog/bundled/trials";
import tried from "../../../provider/catalog/bundled/tried.json";
import { needsReason, readTable, SCENES } from "../../upstream/rehearsal/table";

/** The numbers in the row of a page's table that begins with `label`. */
function figures(page: string, label: string): number[] {
  const lines = readFileSync(join(__dirname, "../../../docs", page), "utf8").split("\n");
  const cells = lines.find((line) => line.startsWith(`| ${label} |`))?.split("|") ?? [];
  return cells.flatMap((cell) => (/^ \d+( of \d+)? $/.test(cell) ? cell.split("of").map(Number) : []));
}

describe("what has been run", () => {
  const { location } = bundledCatalog();
  const slugs = bundledCatalog()
    .list()
    .map(({ slug }) => slug);
  const tables = ["ProxmoxVE", "ProxmoxVE-core", "ProxmoxVED"].map(readTable);
  const table = tables[0]!;

  it("is known of the bundled pin only, in whatever repository", () => {
    assert.equal(trialOf("debian", { scripts: { ...BUNDLED_PIN, repo: "me/fork" } }), "real");
    assert.equal(trialOf("debian", { scripts: { ...BUNDLED_PIN, hash: "sha256:0" } }), "unknown");
    assert.equal(trialOf("debian", { scripts: { dir: "." } }), "unknown");
  });

  it("names as installed only apps of the catalogue, with a real or a dummy program", () => {
    for (const [slug, program] of Object.entries(tried)) {
      assert.deepEqual([slugs.includes(slug), trialOf(slug, location)], [true, program], slug);
    }
  });

  it("names as rehearsed the installers that end with 0 in the rehearsal's table, at least 540", () => {
    assert.deepEqual([...table.keys()], [...slugs].sort());
    assert.deepEqual(
      rehearsed,
      [...table.keys()].filter((slug) => table.get(slug)!.results.install === 0),
    );
    assert.ok(rehearsed.length >= 540);
  });

  it("has a reason for each failure of the rehearsal, and upstream's own runner fails alike", () => {
    for (const [slug, { results, reason }] of tables.flatMap((rows) => [...rows])) {
      assert.equal(reason !== "", needsReason(results), slug);
      assert.equal(results.upstream ?? 0, results.install, slug);
    }
  });

  it("is counted in docs/contributors/what-has-been-run.md, each app once", () => {
    const labels: Record<Exclude<Trial, "unknown">, string> = {
      real: "Installed with the real program",
      dummy: "Installed with a dummy program",
      rehearsed: "Rehearsed",
      none: "None of these",
    };
    for (const [trial, label] of Object.entries(labels)) {
      const count = slugs.filter((slug) => trialOf(slug, location) === trial).length;
      assert.deepEqual(figures("contributors/what-has-been-run.md", label), [count], label);
    }
  });

  it("is counted in docs/contributors/rehearsal.md, scene by scene", () => {
    for (const scene of SCENES) {
      const counts = tables.flatMap((rows) => {
        const statuses = [...rows.values()].flatMap(({ results }) => results[scene] ?? []);
        return [statuses.filter((status) => status === 0).length, statuses.length];
      });
      assert.deepEqual(figures("contributors/rehearsal.md", `\`${scene}\``), counts, scene);
    }
  });
});
