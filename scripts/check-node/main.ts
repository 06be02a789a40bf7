import { spawnSync } from "node:child_process";
import os from "node:os";
import { createInterface } from "node:readline/promises";
import { version } from "../../package.json";
import { safeText, toHelperError } from "../../provider/errors";
import { addressOf, connect } from "../../provider/ssh";
import type { Project } from "../../test/support/engine";
import { ROOT } from "../bootstrap.cjs";
import { DISK_GIB, Host } from "./host";
import { NAME, readOptions, type Options } from "./options";
import type { Stage } from "./stages";

const FAILURE_LINES = 60;
const say = (text: string): void => console.log(safeText(text));
const messageOf = (thrown: unknown): string => (thrown instanceof Error ? thrown.message : String(thrown)).trim();

function announce(host: Host, { connection, settings }: Options, stages: Stage[]): void {
  say(`On node ${host.facts.node} (through ${connection.user}@${addressOf(connection)}) this makes one unprivileged container:

  Name      ${NAME}, with ${settings.ctid ? `the ID ${settings.ctid}` : "the next free ID"}
  Size      1 core, up to 384 MiB of memory, and ${DISK_GIB} GiB on ${host.storage}
  Network   ${settings.net} on ${settings.brg}${settings.vlan ? `, VLAN ${settings.vlan}` : ""}

It will:

${stages.map(([title], index) => `  ${index + 1}. ${title}`).join("\n")}

No other guest is changed, and no helper script runs. The container is removed at the end, also after a failure or
Ctrl-C, and so are its logs in ${host.logFolder}.
If the node has no Debian ${settings.version} template, one is downloaded to ${host.templateStorage} and stays. So does Proxmox's task history.
`);
}

async function agrees({ yes }: Options): Promise<boolean> {
  if (yes || !process.stdin.isTTY) return true;
  const terminal = createInterface(process.stdin, process.stdout).on("SIGINT", () => process.exit(130));
  return /^y(es)?$/i.test((await terminal.question("Go on? [y/N] ").finally(() => terminal.close())).trim());
}

function versions({ facts, storage }: Host): string[] {
  const output = (program: string, ...args: string[]): string =>
    spawnSync(program, args, { cwd: ROOT, encoding: "utf8" }).stdout?.trim() || "unknown";
  const type = facts.storages.find(({ name }) => name === storage)?.type;
  return [
    `Package   ${version} (${output("git", "describe", "--always", "--dirty")})`,
    `Client    ${process.platform} ${process.arch}, Node ${process.version}, Pulumi ${output("pulumi", "version")}`,
    `Proxmox   VE ${facts.version} ${facts.architecture}, storage of type ${type}`,
  ];
}

/** One run of the stages. After a failure or a signal it only cleans up. */
class Check {
  readonly results: string[] = [];
  readonly failures: string[] = [];
  signal?: NodeJS.Signals;

  constructor(private readonly host: Host) {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
      process.on(signal, () => {
        if (!this.signal) say("\nStopping: waiting for the running operation, then cleaning up.");
        this.signal ??= signal;
      });
    }
    // A closed terminal or pipe must not end the process before the clean-up.
    process.stdout.on("error", () => {});
  }

  async run(stages: Stage[], project: Project): Promise<void> {
    for (const [title, run] of stages) {
      if (this.signal || this.failures.length > 0) this.results.push(`not run   ${title}`);
      else await this.attempt(title, () => run(project), true);
    }
    await this.attempt("clean up", async () => {
      await this.host.cleanUp().catch((thrown: unknown) => {
        const { stack, logFolder } = this.host;
        const remedy = `Remove by hand what is left: the container ${NAME} whose notes say stack=${stack}, and ${logFolder}.`;
        throw new Error(`${messageOf(thrown)}\n${remedy}`);
      });
      for (const template of (await this.host.additions()).templates)
        this.results.push(`stays     the template; to remove it: pveam remove ${template}`);
    });
  }

  private async attempt(title: string, work: () => Promise<void>, isStoppable = false): Promise<void> {
    say(`... ${title}`);
    const started = Date.now();
    const outcome = await work().then(
      () => "ok",
      (thrown: unknown) => {
        if (isStoppable && this.signal) return "stopped";
        this.failures.push(`\n${title}:`, ...messageOf(thrown).split("\n").slice(-FAILURE_LINES));
        return "FAILED";
      },
    );
    this.results.push(`${outcome.padEnd(10)}${title} (${Math.round((Date.now() - started) / 1000)} s)`);
  }
}

async function main(): Promise<number> {
  const options = await readOptions();
  const host = await Host.survey(connect(options.connection), options);
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- loading it may install the Pulumi CLI
  const { openProject, stagesOn } = require("./stages") as typeof import("./stages");
  const stages = stagesOn(host, options);
  announce(host, options, stages);
  if (!(await agrees(options))) {
    say("Nothing was changed.");
    return 1;
  }

  const check = new Check(host);
  await check.run(stages, await openProject(options, host));
  const verdict = check.failures.length > 0 ? "failed" : check.signal ? "stopped" : "passed";
  const report = [...versions(host), "", ...check.results, ...check.failures, "", `Result: ${verdict}`];
  say(`\n----- check:node report -----\n${report.join("\n")}\n----- end of report -----

Please put the report in an issue, whatever its result. It holds no password or key; an error may name hosts and addresses.`);
  return { passed: 0, failed: 1, stopped: 128 + os.constants.signals[check.signal ?? "SIGINT"] }[verdict];
}

void main()
  .catch((thrown: unknown) => {
    const error = toHelperError(thrown, "preflight");
    console.error(`${error.message}\nNothing was changed. \`npm run check:node -- --help\` lists the options.`);
    return error.code;
  })
  .then((status) => process.stdout.write("", () => process.exit(status)));
