import { Option, type Command } from "commander";
import { HelperError } from "../../errors";
import { settingsError } from "../../settings/findings";
import { addConnectionOptions, connectFromOptions, type ConnectionOptions } from "../node-connection";
import { report } from "../report";
import { addContextOptions, openContext, type ContextOptions } from "../settings/context";
import { importItem, type ImportOptions } from "../settings/import-item";
import { localItems, nodeItems, type ImportItem } from "../settings/import-sources";
import { fetchNodeDefaults, NODE_FOLDER } from "../settings/node-defaults";
import { addWriteOptions } from "../settings/vars-file";

type Options = ImportOptions & ContextOptions & ConnectionOptions & { nodeDir: string };

async function itemsFromNode(options: Options): Promise<ImportItem[]> {
  const connection = await connectFromOptions(options);
  try {
    return nodeItems(await fetchNodeDefaults(connection, options.nodeDir), options.nodeDir);
  } finally {
    await connection.close();
  }
}

async function importSettings(source: string | undefined, options: Options): Promise<void> {
  const context = await openContext(options);
  const items = await (source === undefined ? itemsFromNode(options) : localItems(source));
  if (items.length === 0) {
    const place = source ?? `${options.nodeDir} on the node`;
    throw settingsError(`There is no default.vars, defaults/*.vars or *.conf in ${place}.`, "Is it the right folder?");
  }
  if (items[0]?.inFolder && (options.app !== undefined || options.default)) {
    throw settingsError(
      "--app and --default are for a single file or one-liner.",
      "A folder's files keep their names.",
    );
  }
  for (const item of items) {
    try {
      await importItem(item, context, options);
    } catch (thrown) {
      // One bad file does not hold up the rest of a folder.
      if (!item.inFolder || !(thrown instanceof HelperError)) throw thrown;
      report("error", `${item.label} was not imported. ${thrown.problem}`);
      process.exitCode = thrown.code;
    }
  }
}

export function register(program: Command): void {
  const command = program
    .command("import")
    .description("turn the node's defaults folder, a one-liner or an old .conf into .vars files")
    .argument("[source]", "a file, a folder, a quoted one-liner or - for standard input (default: the node, over SSH)")
    .option("--app <app>", "write the file of this app (default: the app that the source names)")
    .addOption(new Option("--default", "write default.vars").conflicts("app"))
    .option("--node-dir <folder>", "the defaults folder on the node", NODE_FOLDER);
  addConnectionOptions(command);
  addWriteOptions(addContextOptions(command))
    .addHelpText(
      "after",
      `
Nothing is run or expanded. Secrets are left out; the command that stores each in the stack is printed.

Examples:
  helper-container import --host pve.lan
  helper-container import one-liner.txt
  helper-container import pihole.conf
  helper-container import 'var_cpu=2 var_ram=2048' --app pihole`,
    )
    .action(importSettings);
}
