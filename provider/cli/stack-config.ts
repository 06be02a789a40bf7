import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { HelperError } from "../errors";

export interface StackQuery {
  /** Default: the stack that is selected. */
  stack?: string;
  projectDir: string;
  /** Decrypting may need PULUMI_CONFIG_PASSPHRASE. Without it, a value that holds a secret has no text. */
  showSecrets?: boolean;
}

export type StackEntries = Record<string, { value?: string; secret?: boolean }>;

function failure(cause: NodeJS.ErrnoException & { stderr?: string }, stack: string | undefined): HelperError {
  const subject = `the config of ${stack === undefined ? "the selected stack" : `the stack ${stack}`}`;
  if (cause.code === "ENOENT") {
    return new HelperError(127, `Reading ${subject} needs the Pulumi CLI, and there is no pulumi on PATH.`, {
      phase: "settings",
      remedy: "Install it from https://www.pulumi.com/docs/install/.",
    });
  }
  // The cause is left out, since its output may hold secrets.
  return new HelperError(2, `Pulumi cannot read ${subject}: ${cause.stderr?.trim() || `it ended with ${cause.code}`}`, {
    phase: "settings",
    remedy: "Run this in the project's folder. `pulumi stack ls` lists its stacks.",
  });
}

/** A stack's config by full key, with what Pulumi holds as secret. */
export async function readStackEntries({ stack, projectDir, showSecrets }: StackQuery): Promise<StackEntries> {
  const args = ["config", "--json", "--non-interactive"];
  if (stack !== undefined) args.push(`--stack=${stack}`);
  if (showSecrets) args.push("--show-secrets");
  const env = { PULUMI_SKIP_UPDATE_CHECK: "true", ...process.env };
  const { stdout } = await promisify(execFile)("pulumi", args, { cwd: projectDir, env, maxBuffer: 2 ** 26 }).catch(
    (cause) => Promise.reject(failure(cause, stack)),
  );
  try {
    return JSON.parse(stdout) as StackEntries;
  } catch {
    throw new HelperError(1, "`pulumi config --json` printed something other than JSON.", {
      phase: "settings",
      remedy: "Run it yourself to see why.",
    });
  }
}

/** A stack's config as text by full key, such as `helper:host`. Objects are JSON. */
export async function readStackConfig(query: StackQuery): Promise<Record<string, string>> {
  const entries = Object.entries(await readStackEntries(query));
  return Object.fromEntries(entries.flatMap(([key, { value }]) => (value === undefined ? [] : [[key, value]])));
}
