// What the package tier shares: a copy of the checkout, its tarball, and the tools that users install it with.
import { execFile } from "node:child_process";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { cached, ROOT, run as runNow } from "../../scripts/bootstrap.cjs";
import { NO_GITHUB } from "../support/fake-github";

const VERSIONS = { node20: "20.20.2", node22: "22.24.0", npm10: "10.9.11", pnpm: "10.34.10" };

export const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "helper-container-package-")));
process.on("exit", () => fs.rmSync(scratch, { recursive: true, force: true }));

// `npm test` hands down its own project and options, which a user's shell does not have.
const userEnv = Object.entries(process.env).filter(([name]) => !/^(npm_[a-z]|var_|INIT_CWD$)/.test(name));

/** Gives stdout. A failure rejects with all that was printed. */
export function run(cwd: string, [command, ...args]: string[], env: NodeJS.ProcessEnv = {}): Promise<string> {
  const quiet = { npm_config_audit: "false", npm_config_fund: "false", npm_config_prefer_offline: "true" };
  const registry = Object.entries(process.env).filter(([name]) => /^npm_config_(registry|cafile|cache)$/.test(name));
  const options = { cwd, env: { ...Object.fromEntries([...userEnv, ...registry]), ...quiet, ...NO_GITHUB, ...env } };
  return new Promise((resolve, reject) => {
    execFile(command!, args, options, (error, stdout) =>
      error ? reject(new Error(`${error.message}\n${stdout}`)) : resolve(stdout),
    );
  });
}

/** The folders of two Node releases, and the scripts of two package managers. */
export function tools(): Record<keyof typeof VERSIONS, string> {
  const folder = cached(`package-tools-${Object.values(VERSIONS).join("-")}`, (draft: string) => {
    const node = `node-linux-${process.arch}`;
    const names: Record<string, string> = { node20: node, node22: node, npm10: "npm", pnpm: "pnpm" };
    const wanted = Object.entries(VERSIONS).map(([alias, version]) => `${alias}@npm:${names[alias]}@${version}`);
    runNow("npm", ["install", "--silent", "--prefix", draft, "--ignore-scripts", "--no-bin-links", ...wanted]);
  });
  const inside = (file: string) => path.join(folder, "node_modules", file);
  return {
    node20: inside("node20/bin"),
    node22: inside("node22/bin"),
    npm10: inside("npm10/bin/npm-cli.js"),
    pnpm: inside("pnpm/bin/pnpm.cjs"),
  };
}

/** A git repository of the working tree, so that uncommitted work is tested and the checkout's dist/ is left alone. */
export async function copyOfCheckout(): Promise<string> {
  const copy = fs.mkdtempSync(path.join(scratch, "source-"));
  const files = (await run(ROOT, ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"])).split("\0");
  for (const file of files.filter((name) => name && fs.existsSync(path.join(ROOT, name))))
    fs.cpSync(path.join(ROOT, file), path.join(copy, file));
  const git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgSign=false"];
  for (const args of [["init"], ["add", "."], ["commit", "--no-verify", "--message=Copy"]])
    await run(copy, [...git, ...args]);
  fs.symlinkSync(path.join(ROOT, "node_modules"), path.join(copy, "node_modules"));
  return copy;
}

export async function pack(source: string, ...options: string[]): Promise<string> {
  const folder = fs.mkdtempSync(path.join(scratch, "tarball-"));
  await run(source, ["npm", "pack", "--pack-destination", folder, ...options]);
  return path.join(folder, fs.readdirSync(folder)[0]!);
}
