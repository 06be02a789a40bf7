import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { HelperError } from "../../../provider/errors";
import { resolveLayers, type LayerInputs } from "../../../provider/settings";
import { NO_GITHUB } from "../../support/fake-github";

export const CLI = join(__dirname, "..", "..", "..", "dist", "cli", "main.js");

/** A scratch project folder, made anew for each test of the suite that calls this. */
export function useProject() {
  const project = {
    dir: "",
    path: (name: string) => join(project.dir, name),
    read: (name: string) => readFileSync(project.path(name), "utf8"),
    write(files: Record<string, string | Buffer>) {
      for (const [name, content] of Object.entries(files)) {
        mkdirSync(dirname(project.path(name)), { recursive: true });
        writeFileSync(project.path(name), content);
      }
    },
    resolve: (inputs: Partial<Record<keyof LayerInputs, unknown>> = {}) =>
      resolveLayers({ name: "web", env: {}, projectDir: project.dir, ...inputs } as LayerInputs),
    cli: (args: string[], { env = {}, input = "", cwd = "." } = {}) =>
      spawnSync(process.execPath, [CLI, ...args], {
        cwd: project.path(cwd),
        env: { ...NO_GITHUB, ...env },
        input,
        encoding: "utf8",
      }),
  };
  beforeEach(() => void (project.dir = realpathSync(mkdtempSync(join(tmpdir(), "settings-")))));
  afterEach(() => rmSync(project.dir, { recursive: true }));
  return project;
}

/** The message of the settings error that `action` must throw. */
export function refusal(action: () => unknown): string {
  try {
    action();
  } catch (thrown) {
    assert.ok(thrown instanceof HelperError, String(thrown));
    assert.deepEqual([thrown.code, thrown.phase], [2, "settings"]);
    return thrown.message;
  }
  assert.fail("nothing was refused");
}

export function publicKey(comment: string): string {
  const field = (bytes: Buffer) => Buffer.concat([Buffer.from([0, 0, 0, bytes.length]), bytes]);
  const body = Buffer.concat([field(Buffer.from("ssh-ed25519")), field(Buffer.alloc(32, comment))]);
  return `ssh-ed25519 ${body.toString("base64")} ${comment}`;
}
