import { randomBytes } from "node:crypto";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { LocalWorkspace, type Stack } from "@pulumi/pulumi/automation";
import spawn from "cross-spawn";
import { ExitCode, HelperError, secrets } from "../../errors";
import type { HelperContainerArgs } from "../../resource/args";
import { HelperContainer } from "../../resource/helper-container";
import { writeApp } from "./app";
import { NAME, PROJECT } from "./options";

const QUIET = { PULUMI_SKIP_UPDATE_CHECK: "true" };

export function randomSecret(): string {
  const secret = randomBytes(18).toString("hex");
  secrets.add(secret);
  return secret;
}

export function pulumiVersion(): string {
  const { stdout, error } = spawn.sync("pulumi", ["version"], { encoding: "utf8", env: { ...process.env, ...QUIET } });
  if (!error) return stdout.trim();
  throw new HelperError(
    ExitCode.commandNotFound,
    "The self-test needs the Pulumi CLI, and there is no pulumi on PATH.",
    {
      phase: "preflight",
      remedy: "Install it from https://www.pulumi.com/docs/install/.",
    },
  );
}

/** A Pulumi project of one container, in a temporary folder with a state of its own. The user's login is not used. */
export class Project {
  /** What the next operation's program declares. */
  args: HelperContainerArgs = {};
  stack!: Stack;
  private readonly dir = realpathSync(mkdtempSync(join(tmpdir(), `${PROJECT}-`)));
  readonly appFolder = join(this.dir, "app");

  async open(stackName: string, config: Record<string, string>): Promise<void> {
    const { dir } = this;
    for (const folder of ["state", "node_modules/@pulumi"]) mkdirSync(join(dir, folder), { recursive: true });
    // The engine starts the provider in the project's folder, and looks for both packages from there.
    const link = (name: string, manifest: string): void =>
      symlinkSync(dirname(require.resolve(manifest)), join(dir, "node_modules", name), "junction");
    link("pulumi-helper-container", "../../../package.json");
    link("@pulumi/pulumi", "@pulumi/pulumi/package.json");
    writeFileSync(join(dir, "Pulumi.yaml"), `name: ${PROJECT}\nruntime: nodejs\n`);
    writeApp(this.appFolder);
    // An inline program looks for .vars and lock files from the working directory, and must not find the user's.
    process.chdir(dir);

    const envVars = {
      ...QUIET,
      PULUMI_BACKEND_URL: `file://${join(dir, "state").replaceAll("\\", "/")}`,
      PULUMI_HOME: join(dir, "home"),
      PULUMI_CONFIG_PASSPHRASE: randomSecret(),
    };
    const program = async (): Promise<object> => ({ ip: new HelperContainer(NAME, this.args).ip });
    this.stack = await LocalWorkspace.createStack(
      { projectName: PROJECT, stackName, program },
      { workDir: dir, envVars },
    );
    // The Automation API would put a key or password on the command line.
    for (const [key, input] of Object.entries(config)) {
      const options = { env: { ...process.env, ...envVars }, input };
      const { status, stderr } = spawn.sync(
        "pulumi",
        ["config", "set", "--stack", stackName, "--secret", key],
        options,
      );
      if (status !== 0) throw new Error(`Pulumi could not store ${key}: ${stderr}`);
    }
  }

  /** Changes these arguments, and gives the output `ip`. A failure's message is all that Pulumi printed. */
  async up(changes: HelperContainerArgs): Promise<string> {
    this.args = { ...this.args, ...changes, vars: { ...this.args.vars, ...changes.vars } };
    return String((await this.stack.up({ color: "never" })).outputs.ip?.value);
  }

  remove(): void {
    process.chdir(tmpdir());
    rmSync(this.dir, { recursive: true, force: true });
  }
}
