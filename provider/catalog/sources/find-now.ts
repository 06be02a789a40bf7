// For callers that cannot wait for a promise: `resolveSettings` and `containerArgs`.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { ExitCode, HelperError } from "../../errors";
import type { App } from "../apps/app";
import { catalogAtHand, type OpenOptions } from "./open";
import type { Source } from "./source";

export interface FindRequest extends OpenOptions {
  slug: string;
  source?: Source;
}

export type FindReply = { app: App } | { failure: { code: number; problem: string; remedy?: string } };

/** The app as `openCatalog` would give it. What must be downloaded first is, by another process that this one waits for. */
export function findAppNow(slug: string, source: Source | undefined, options: OpenOptions): App {
  const catalog = catalogAtHand(source, options.projectDir);
  if (catalog) return catalog.find(slug);
  const reply = askChild({ slug, source, projectDir: options.projectDir, githubToken: options.githubToken });
  if ("app" in reply) return reply.app;
  const { code, problem, remedy } = reply.failure;
  throw new HelperError(code, problem, { phase: "source", remedy });
}

function askChild(request: FindRequest): FindReply {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- slow to load, and seldom needed
  const { spawnSync } = require("node:child_process") as typeof import("node:child_process");
  const program = join(packageRoot(), "dist", "catalog", "sources", "find-in-child.js");
  const { status, stdout, stderr, error } = spawnSync(process.execPath, [program], {
    input: JSON.stringify(request),
    encoding: "utf8",
  });
  if (status === 0) return JSON.parse(stdout) as FindReply;
  const problem = `The pinned scripts could not be downloaded: ${error?.message ?? stderr.trim()}`;
  return { failure: { code: ExitCode.download, problem, remedy: "Download them first: npx helper-container apps" } };
}

/** This file runs from the sources, the compiler's output and the bundle, each at its own depth. */
function packageRoot(dir: string = __dirname): string {
  return existsSync(join(dir, "package.json")) || dirname(dir) === dir ? dir : packageRoot(dirname(dir));
}
