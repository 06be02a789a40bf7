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

function failure(cause: NodeJS.ErrnoException & { stderr?: string }, subject: string): HelperError {
  if (cause.code === "ENOENT") {
    return new HelperError(127, `Reading ${subject} needs the Pulumi CLI, and there is no pulumi on PATH.`, {
      phase: "settings",
      remedy: "Install it from https://www.pulumi.com/docs/install/.",
    });
  }
  // The cause is left out, since its output may hold secrets.
  return new HelperError(2, `Pulumi cannot read ${subject}: ${cause.stderr?.trim() || `it ended with ${cause.code}`}`, {
    phase: "settings",
    remedy: /passphrase/i.test(cause.stderr ?? "")
      ? "Set PULUMI_CONFIG_PASSPHRASE or PULUMI_CONFIG_PASSPHRASE_FILE to the stack's passphrase."
      : "Run this in the project's folder. `pulumi stack ls` lists its stacks.",
  });
}

const PARTS = { config: ["config", "--json"], state: ["stack", "export"] };
const NO_PASSPHRASE = /passphrase must be set with/;

/** What the user has typed, which serves every later call. It stays out of this process's environment. */
let typedPassphrase: Promise<string | undefined> | undefined;

/** Nothing where there is no terminal to ask on. */
async function askPassphrase(): Promise<string | undefined> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
  const { password, isCancel } = await import("@clack/prompts");
  const answer = await password({ message: "The stack's passphrase", output: process.stderr });
  return isCancel(answer) ? undefined : (answer ?? "");
}

/** A part of a stack, as the Pulumi CLI prints it in JSON. */
export async function readStackPart(part: keyof typeof PARTS, query: StackQuery): Promise<unknown> {
  const { stack, projectDir, showSecrets } = query;
  const args = [...PARTS[part], "--non-interactive"];
  if (stack !== undefined) args.push(`--stack=${stack}`);
  if (showSecrets) args.push("--show-secrets");
  const run = (passphrase?: string) => {
    const typed = passphrase !== undefined && { PULUMI_CONFIG_PASSPHRASE: passphrase };
    const env = { PULUMI_SKIP_UPDATE_CHECK: "true", ...process.env, ...typed };
    return promisify(execFile)("pulumi", args, { cwd: projectDir, env, maxBuffer: 2 ** 28 });
  };
  const subject = `the ${part} of ${stack === undefined ? "the selected stack" : `the stack ${stack}`}`;
  const { stdout } = await run()
    .catch(async (cause: { stderr?: string }) => {
      const passphrase = NO_PASSPHRASE.test(cause.stderr ?? "")
        ? await (typedPassphrase ??= askPassphrase())
        : undefined;
      return passphrase === undefined ? Promise.reject(cause) : run(passphrase);
    })
    .catch((cause) => Promise.reject(failure(cause, subject)));
  try {
    return JSON.parse(stdout);
  } catch {
    throw new HelperError(1, `\`pulumi ${PARTS[part].join(" ")}\` printed something other than JSON.`, {
      phase: "settings",
      remedy: "Run it yourself to see why.",
    });
  }
}

/** A stack's config by full key, with what Pulumi holds as secret. */
export const readStackEntries = async (query: StackQuery): Promise<StackEntries> =>
  (await readStackPart("config", query)) as StackEntries;

/** A stack's config as text by full key, such as `helper:host`. Objects are JSON. */
export async function readStackConfig(query: StackQuery): Promise<Record<string, string>> {
  const entries = Object.entries(await readStackEntries(query));
  return Object.fromEntries(entries.flatMap(([key, { value }]) => (value === undefined ? [] : [[key, value]])));
}

export async function selectedStack(projectDir: string): Promise<string> {
  const options = { cwd: projectDir, env: { PULUMI_SKIP_UPDATE_CHECK: "true", ...process.env } };
  const { stdout } = await promisify(execFile)("pulumi", ["stack", "--show-name", "--non-interactive"], options).catch(
    (cause) => Promise.reject(failure(cause, "the selected stack")),
  );
  return stdout.trim();
}
