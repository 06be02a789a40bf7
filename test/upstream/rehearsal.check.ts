// The real scripts of every app and add-on, with the tools stubbed. Started by `npm run check:upstream`.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";
import { localCatalog } from "../../provider/catalog";
import { findAddon } from "../../provider/catalog/addons/find";
import { BUNDLED_PIN } from "../../provider/catalog/bundled/bundled";
import type { FolderSource } from "../../provider/catalog/sources/source";
import { contentHash, folderTree } from "../../provider/catalog/sources/tree";
import * as lab from "../support/lab";
import { type Rehearsal, rehearse } from "./rehearsal/rehearse";
import { rehearseAddon } from "./rehearsal/rehearse-addon";
import { buildStage } from "./rehearsal/stage";
import { ADDON_TABLE, needsReason, readTable, writeRehearsed, writeTable } from "./rehearsal/table";

const options: { apps: string[]; addons: boolean; write: boolean; logs: string } = JSON.parse(process.env.REHEARSAL!);
const source: FolderSource = JSON.parse(process.env.UPSTREAM_SOURCE!);
const catalog = localCatalog(source, process.env.LAB_DIR!);
const isBundled = contentHash(folderTree(source.dir)) === BUNDLED_PIN.hash;

function rehearseAll(name: string, all: string[], run: (slug: string) => Promise<Rehearsal>): void {
  const slugs = options.apps.length > 0 ? options.apps : all;
  const table = readTable(name);

  describe(`against the table ${name}`, () => {
    const limit = pLimit(availableParallelism());
    const rehearsals = new Map<string, Promise<Rehearsal>>();

    before(() => {
      for (const slug of slugs) rehearsals.set(slug, limit(run, slug));
      for (const rehearsal of rehearsals.values()) rehearsal.catch(() => {}); // Its own test reports that.
    });
    after(() => {
      limit.clearQueue();
      if (!options.write) return;
      writeTable(name, table);
      if (isBundled && name !== ADDON_TABLE) writeRehearsed(table);
    });

    for (const slug of slugs) {
      it(slug, async () => {
        const { results, faults, logs } = await rehearsals.get(slug)!;
        rehearsals.delete(slug);
        const stem = join(options.logs, name === ADDON_TABLE ? `addon-${slug}` : slug);
        mkdirSync(options.logs, { recursive: true });
        for (const [scene, log] of Object.entries(logs)) writeFileSync(`${stem}.${scene}.log`, log);
        if (options.write)
          table.set(slug, { results, reason: needsReason(results) ? (table.get(slug)?.reason ?? "") : "" });

        const where = `The logs are ${stem}.*.log`;
        assert.deepEqual(faults, [], `${faults.join("; ")}. ${where}`);
        assert.deepEqual(results, table.get(slug)?.results, `The results are not the table's. ${where}`);
        assert.ok(!needsReason(results) || table.get(slug)!.reason, `The table gives no reason. ${where}`);
      });
    }

    if (slugs === all) {
      it("has a line in the table for each, and no other", () =>
        assert.deepEqual([...table.keys()].sort(), [...all].sort()));
    }
  });
}

function appTable(): string {
  if (!catalog.list().some(({ layout }) => layout === "core")) return "ProxmoxVE";
  const development = [...readTable("ProxmoxVED").keys()];
  const known = development.filter((slug) => catalog.lookUp(slug));
  return known.length > development.length / 2 ? "ProxmoxVED" : "ProxmoxVE-core";
}

describe("the rehearsal", () => {
  before(async () => {
    lab.reset();
    await buildStage();
  });

  if (!options.addons) {
    const slugs = catalog.list().map(({ slug }) => slug);
    rehearseAll(appTable(), slugs, (slug) => rehearse(catalog, catalog.find(slug)));
  }
  // Their table is that of the bundled pin.
  if (options.addons || (isBundled && options.apps.length === 0)) {
    const names = catalog.addons().flatMap(({ name, own, unavailable }) => (own || unavailable ? [] : name));
    rehearseAll(ADDON_TABLE, names, (name) => rehearseAddon(catalog, findAddon(catalog, name)));
  }
});
