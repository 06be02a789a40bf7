import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import { ROOT } from "../../scripts/bootstrap.cjs";
import { run, scratch } from "./support";

/** An empty project, and a way to run commands in it under one Node release. */
export function newProject(name: string, node: string, manifest = {}) {
  const dir = path.join(scratch, name);
  const write = (file: string, text: string) => fs.appendFileSync(path.join(dir, file), text);
  const inside = (...command: string[]) => run(dir, command, { PATH: `${node}:${process.env.PATH}` });
  fs.mkdirSync(dir);
  write("package.json", JSON.stringify({ name, private: true, ...manifest }));
  return { dir, write, inside };
}

/** Adds a setting, and takes the project from preview to destroy in a lab. */
export async function assertLifeCycle(
  { write, inside }: ReturnType<typeof newProject>,
  program: string,
  major: number,
) {
  write("default.vars", "var_ram=768\n");
  const lab = [process.execPath, path.join(ROOT, "test/lab/run.cjs")];
  const seen = JSON.parse(await inside(...lab, "node", path.join(__dirname, "life-cycle.cjs"), program));
  assert.match(seen.node, new RegExp(`^v${major}\\.`));
  assert.match(seen.preview, /HelperContainer: \(create\)[^]*ram\s*: 768/);
  assert.match(seen.config, /^memory: 768$/m);
  assert.equal(seen.motd, "Made with Pulumi");
  assert.ok(seen.addresses.includes(seen.ip));
  assert.deepEqual([seen.afterPreview, seen.afterDestroy], [0, 0]);
}
