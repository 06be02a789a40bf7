import { cleanText, ExitCode, HelperError } from "../errors";
import { describeOwner, readMarker } from "../model";
import { Cluster, type Inventory } from "../proxmox";
import { connectFromOptions, type ConnectionOptions } from "./node-connection";
import { scopeOf } from "./stack-scope";

const PRINT_FILES = `{
  find /root -maxdepth 3 -type f -iname '*cred*' ! -path '*/.cache/*' -size -64k
  find /root -maxdepth 1 -type f ! -name '.*' ! -name '*.sh' -size -64k -exec grep -IliE 'password|passwd|secret|token' {} +
} | sort -u | head -n 15 |
while read -r file; do printf '%s\\n' "--- $file ---" "$(head -c 65536 "$file")"; done`;
const MOST_BYTES = 2 ** 20;

const refuse = (code: number, problem: string, remedy: string): HelperError =>
  new HelperError(code, problem, { phase: "read", remedy });

async function findContainer(inventory: Inventory, name: string, options: ConnectionOptions): Promise<number> {
  const containers = [...inventory.guests.values()].filter(({ type }) => type === "lxc");
  const isInScope = await scopeOf(options);
  const markers = containers
    .flatMap(({ id }) => readMarker(inventory.config(id).description, id) ?? [])
    .filter(isInScope);
  const named = markers.filter(({ resource }) => resource === name);
  if (named.length > 1) {
    const list = named.map((marker) => `${marker.ctid} (${describeOwner(marker)})`).join(", ");
    throw refuse(ExitCode.invalidInput, `Several containers have that name: ${list}.`, "Give the ID instead.");
  }
  const ctid = named[0]?.ctid ?? containers.find(({ id }) => String(id) === name)?.id;
  if (ctid !== undefined) return ctid;
  const names = markers.map(({ resource }) => resource).sort();
  const remedy = `Give a container's ID${names.length > 0 ? `, or one of: ${names.join(", ")}` : ""}.`;
  throw refuse(ExitCode.missingInput, `No container belongs to a resource "${name}".`, remedy);
}

export async function showCredentials(name: string, options: ConnectionOptions): Promise<void> {
  const connection = await connectFromOptions(options);
  try {
    const cluster = new Cluster(connection);
    const inventory = await cluster.sharedInventory();
    const { ctid, node, runtime } = await cluster.guest(inventory, await findContainer(inventory, name, options));
    const text = runtime && (await cluster.look(inventory, node, { ctid, script: PRINT_FILES, mostBytes: MOST_BYTES }));
    if (text === undefined)
      throw refuse(
        ExitCode.notRunning,
        `Container ${ctid} is not running, or does not answer.`,
        "Start it, then try again.",
      );
    if (text === "") {
      const remedy = "The app may have a default login, or ask for one at its first visit: see its home page.";
      throw refuse(ExitCode.missingInput, `Container ${ctid} has no file of credentials in /root.`, remedy);
    }
    process.stdout.write(cleanText(text));
  } finally {
    connection.close();
  }
}
