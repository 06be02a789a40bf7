// Every app's real scripts, with the tools stubbed. Started by `npm run check:upstream`.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import { localCatalog } from "../../provider/catalog";
import { BUNDLED_PIN } from "../../provider/catalog/bundled/bundled";
import type { FolderSource } from "../../provider/catalog/sources/source";
import { contentHash, folderTree } from "../../provider/catalog/sources/tree";
import * as lab from "../support/lab";
import { type Rehearsal, rehearse } from "./rehearsal/rehearse";
import { buildStage } from "./rehearsal/stage";
import { needsReason, readTable, writeRehearsed, writeTable } from "./rehearsal/table";

const options: { apps: string[]; write: boolean; logs: string } = JSON.parse(process.env.REHEARSAL!);
const source: FolderSource = JSON.parse(process.env.UPSTREAM_SOURCE!);
const catalog = localCatalog(source, process.env.LAB_DIR!);
const all = catalog.list();
const apps = options.apps.length > 0 ? options.apps.map((slug) => catalog.find(slug)) : all;
const known = (table: string): number => [...readTable(table).keys()].filter((slug) => catalog.lookUp(slug)).length;
const coreTable = known("ProxmoxVED") > readTable("ProxmoxVED").size / 2 ? "ProxmoxVED" : "ProxmoxVE-core";
const name = all.some(({ layout }) => layout === "core") ? coreTable : "ProxmoxVE";
const table = readTable(name);

describe(`the rehearsal, against the table ${name}`, () => {
  const limit = pLimit(availableParallelism());
  const rehearsals = new Map<string, Promise<Rehearsal>>();

  before(async () => {
    lab.reset();
    await buildStage();
    for (const app of apps)
      rehearsals.set(
        app.slug,
        limit(() => rehearse(catalog, app)),
      );
    for (const rehearsal of rehearsals.values()) rehearsal.catch(() => {}); // Its own test reports that.
  });
  after(() => {
    limit.clearQueue();
    if (!options.write) return;
    writeTable(name, table);
    if (contentHash(folderTree(source.dir)) === BUNDLED_PIN.hash) writeRehearsed(table);
  });

  for (const { slug } of apps) {
    it(slug, async () => {
      const { results, faults, logs } = await rehearsals.get(slug)!;
      rehearsals.delete(slug);
      mkdirSync(options.logs, { recursive: true });
      for (const [scene, log] of Object.entries(logs)) writeFileSync(join(options.logs, `${slug}.${scene}.log`), log);
      if (options.write)
        table.set(slug, { results, reason: needsReason(results) ? (table.get(slug)?.reason ?? "") : "" });

      const where = `The logs are ${join(options.logs, slug)}.*.log`;
      assert.deepEqual(faults, [], `${faults.join("; ")}. ${where}`);
      assert.deepEqual(results, table.get(slug)?.results, `The results are not the table's. ${where}`);
      assert.ok(!needsReason(results) || table.get(slug)!.reason, `The table gives no reason. ${where}`);
    });
  }

  if (apps === all) {
    it("has a line in the table for each app, and no other", () =>
      assert.deepEqual([...table.keys()].sort(), all.map(({ slug }) => slug).sort()));
  }
});
