// The stack of a command that needs no node: the one that --stack names, else the selected one, else none.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { HelperError } from "../../errors";
import { isPulumiProject } from "../../settings/project-dir";
import { report } from "../report";
import type { StackEntries } from "../stack-config";

interface ChosenStack {
  stack?: string;
  entries: StackEntries;
}

const USED = ["vars", "containers", "varsDir", "source", "strict"].map((name) => `helper:${name}`);
/** Words with which a file of Pulumi's points to config that is elsewhere. */
const ELSEWHERE = ["environment:", "stackConfigDir"];

// eslint-disable-next-line @typescript-eslint/no-require-imports -- child_process is slow to load
const pulumi = () => require("../stack-config") as typeof import("../stack-config");

/** Starting Pulumi takes longer than the rest of such a command, so it is left out where no stack can matter. */
function mayMatter(projectDir: string, keys: string[]): boolean {
  if (!isPulumiProject(projectDir)) return false;
  return readdirSync(projectDir)
    .filter((name) => /^Pulumi\.(.+\.)?(ya?ml|json)$/.test(name))
    .map((name) => readFileSync(join(projectDir, name), "utf8"))
    .some((text) => [...keys, ...ELSEWHERE].some((sign) => text.includes(sign)));
}

async function read(stack: string, projectDir: string, keys: string[]): Promise<ChosenStack> {
  const { readStackEntries } = pulumi();
  const entries = await readStackEntries({ stack, projectDir });
  // A secret SSH password alone is no reason to ask for the passphrase.
  const hasSecrets = keys.some((key) => entries[key]?.secret);
  return { stack, entries: hasSecrets ? await readStackEntries({ stack, projectDir, showSecrets: true }) : entries };
}

/** `keys` are those that the command uses. */
export async function readChosenStack(
  { stack, host }: { stack?: string; host?: string },
  projectDir: string,
  keys = USED,
): Promise<ChosenStack> {
  if (stack !== undefined) return read(stack, projectDir, keys);
  if (host !== undefined || !mayMatter(projectDir, keys)) return { entries: {} };
  try {
    return await read(await pulumi().selectedStack(projectDir), projectDir, keys);
  } catch (error) {
    if (!(error instanceof HelperError)) throw error;
    report("warning", `This goes on without a stack's config. ${error.problem}`);
    return { entries: {} };
  }
}
