import { createInterface } from "node:readline/promises";
import { toHelperError } from "../../errors";
import { addressOf, connect, type Connection } from "../../ssh";
import { DISK_GIB, Host } from "./host";
import { NAME, readOptions, type Flags, type Options } from "./options";
import { Project, pulumiVersion } from "./project";
import { messageOf, Report, say } from "./report";
import { stagesOn, type Stage } from "./stages";

function announce(host: Host, { connection, settings }: Options, stages: Stage[]): void {
  say(`On node ${host.facts.node} (through ${connection.user}@${addressOf(connection)}) this makes one unprivileged container at a time:

  Name      ${NAME}, with ${settings.ctid ? `the ID ${settings.ctid}` : "the next free ID"}
  Size      1 core, up to 384 MiB of memory, and ${DISK_GIB} GiB on ${host.storage}
  Network   ${settings.net} on ${settings.brg}${settings.vlan ? `, VLAN ${settings.vlan}` : ""}. The install needs Debian's package mirror
  Bind      ${host.boundFolder}, a new folder
  Backup    ${host.backupStorage === undefined ? "none" : `one, to ${host.backupStorage}. Proxmox may send its usual notification. A backup job is made too, which never runs`}

It will:

${stages.map(({ title }, index) => `  ${index + 1}. ${title}`).join("\n")}

No other guest is changed, and none of upstream's scripts runs. The retry borrows a second free ID for a moment.
All this is removed at the end, also after a failure or Ctrl-C, and so are the logs in ${host.logFolder}.
If the node has no Debian ${settings.version} template, one is downloaded to ${host.templateStorage} and stays. So does Proxmox's task history.
`);
}

async function agrees({ yes }: Options): Promise<boolean> {
  if (yes || !process.stdin.isTTY) return true;
  const terminal = createInterface(process.stdin, process.stdout).on("SIGINT", () => process.exit(130));
  return /^y(es)?$/i.test((await terminal.question("Go on? [y/N] ").finally(() => terminal.close())).trim());
}

function versions({ facts, storage }: Host, pulumi: string): string[] {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- outside the compiled folder
  const { version } = require("../../../package.json") as { version: string };
  const type = facts.storages.find(({ name }) => name === storage)?.type;
  return [
    `Package   ${version}`,
    `Client    ${process.platform} ${process.arch}, Node ${process.version}, Pulumi ${pulumi}`,
    `Proxmox   VE ${facts.version} ${facts.architecture}, pve-container ${facts.containerVersion ?? "unknown"}, storage of type ${type}`,
  ];
}

async function runStages(stages: Stage[], project: Project, report: Report): Promise<void> {
  let canGoOn = true;
  for (const { title, standsAlone, run } of stages) {
    const { args } = project;
    if (!canGoOn || report.signal) report.add("not run", title);
    else if (!(await report.attempt(title, () => run(project)))) {
      canGoOn = standsAlone === true;
      project.args = args;
    }
  }
}

async function cleanUp(host: Host, report: Report): Promise<void> {
  await host.cleanUp().catch((thrown: unknown) => {
    const { stack, logFolder, boundFolder } = host;
    const remedy = `Remove by hand what is left: the container ${NAME} and the backup whose notes say stack=${stack}, ${boundFolder}, and ${logFolder}.`;
    throw new Error(`${messageOf(thrown)}\n${remedy}`);
  });
  for (const template of (await host.additions()).templates)
    report.add("stays", `the template; to remove it: pveam remove ${template}`);
}

/** Gives the exit status. */
export async function runSelftest(flags: Flags): Promise<number> {
  let connection: Connection | undefined;
  let project: Project | undefined;
  try {
    const options = await readOptions(flags);
    const pulumi = pulumiVersion();
    connection = connect(options.connection);
    const host = await Host.survey(connection, options);
    const stages = stagesOn(host, options);
    announce(host, options, stages);
    if (!(await agrees(options))) {
      say("Nothing was changed.");
      return 1;
    }
    const report = new Report(versions(host, pulumi));
    project = new Project();
    await project.open(host.stack, options.config);
    await runStages(stages, project, report);
    await report.attempt("clean up", () => cleanUp(host, report), false);
    return report.print();
  } catch (thrown) {
    const error = toHelperError(thrown, "preflight");
    throw error.with({ remedy: [error.remedy, "Nothing was changed."].filter(Boolean).join("\n") });
  } finally {
    project?.remove();
    connection?.close();
  }
}
