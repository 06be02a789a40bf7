import type { Command } from "commander";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { quote } from "shlex";
import { LOCK_FILE } from "../../catalog/sources/lock-file";
import { DEFAULT_FILE } from "../../settings/vars-files/files";
import { defaultVarsTemplate } from "../../settings/vars-files/template";
import { isPulumiProject } from "../../settings/project-dir";
import { mentionBundledPin, pinNewProject } from "../catalog/first-pin";
import { report } from "../report";
import { nextSteps } from "../settings/next-steps";
import * as files from "../settings/project-files";

function create(dir: string, name: string, text: string): void {
  try {
    writeFileSync(join(dir, name), text, { flag: "wx" });
    report("ok", `Created ${name}.`);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== "EEXIST") throw cause;
    report("info", `Kept ${name}.`);
  }
}

async function init(folder: string): Promise<void> {
  const dir = resolve(folder);
  mkdirSync(dir, { recursive: true });
  const program = ["index.ts", "index.js", "index.mjs"].find((name) => existsSync(join(dir, name))) ?? "index.ts";
  const hadProject = isPulumiProject(dir);
  create(dir, "package.json", files.packageJson(dir));
  const manifest = files.readManifest(dir);
  if (hadProject) report("info", "Kept the Pulumi project file.");
  else create(dir, "Pulumi.yaml", files.pulumiYaml(dir, program));
  create(dir, program, files.PROGRAM);
  create(dir, DEFAULT_FILE, defaultVarsTemplate());
  if (program === "index.ts") create(dir, "tsconfig.json", files.tsconfigJson(manifest.type === "module"));
  create(dir, ".gitignore", files.GITIGNORE);
  if (existsSync(join(dir, LOCK_FILE))) report("info", `Kept ${LOCK_FILE}.`);
  else if (hadProject) mentionBundledPin();
  else await pinNewProject(dir);

  const next = [...(dir === process.cwd() ? [] : [`cd ${quote(folder)}`]), ...nextSteps(dir, manifest, hadProject)];
  console.log(["\nNext:", ...next].join("\n  "));
}

export function register(program: Command): void {
  program
    .command("init")
    .description("create what a project lacks; overwrites nothing")
    .argument("[folder]", "the project's folder", ".")
    .addHelpText(
      "after",
      `
Creates Pulumi.yaml, index.ts, default.vars, package.json, tsconfig.json and .gitignore.
A new project is pinned to the head of upstream's main branch, in ${LOCK_FILE}.

Example:
  helper-container init homelab`,
    )
    .action(init);
}
