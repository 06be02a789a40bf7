import { type Catalog, guessApp } from "../../catalog";
import { safeText, toHelperError } from "../../errors";
import { describeOwner, readMarker } from "../../model";
import { Cluster, isOn, readGuestFile, splitList, type Guest, type Inventory } from "../../proxmox";
import { findProjectDir } from "../../settings/project-dir";
import { connectFromOptions, type ConnectionOptions } from "../node-connection";
import { report } from "../report";
import { openContext, type Context, type ContextOptions } from "../settings/context";
import { findContradictions } from "./contradictions";
import { argumentsOf, identitiesOf, leftAlone } from "./describe-guest";
import { deliver, deliverProgram, openDestination } from "./output";
import { programOf, type Discovered } from "./program";

export interface DiscoverOptions extends ConnectionOptions, ContextOptions {
  all?: boolean;
  json?: boolean;
  output?: string;
}

const UPSTREAM_TRACE = /community-scripts?|proxmox-helper-scripts|helper-scripts\.com|tteck/i;

async function appOf(
  cluster: Cluster,
  inventory: Inventory,
  guest: Guest,
  catalog: Catalog,
): Promise<string | undefined> {
  const { description, values } = guest.config;
  const updateCommand =
    guest.runtime && (await readGuestFile(cluster.shell(inventory, guest.node), guest.ctid, "/usr/bin/update"));
  return guessApp({ description, hostname: values.hostname, tags: splitList(values.tags), updateCommand }, catalog)
    ?.slug;
}

interface Found {
  guest: Guest;
  app?: string;
}

/** Nothing for a container that is left out, which a warning then explains. */
async function examine(
  cluster: Cluster,
  inventory: Inventory,
  ctid: number,
  catalog: Catalog,
  all: boolean,
): Promise<Found | undefined> {
  const skip = (why: string): undefined => void report("warning", safeText(`Container ${ctid} is left out: ${why}`));
  const { description, values } = inventory.config(ctid);
  const marker = readMarker(description, ctid);
  if (marker) return skip(`it belongs to ${describeOwner(marker)}.`);
  if (isOn(values.template) || values.rootfs === undefined) return skip("it is a template, or is being created.");
  try {
    const guest = await cluster.guest(inventory, ctid);
    const app = await appOf(cluster, inventory, guest, catalog);
    if (!all && app === undefined && !UPSTREAM_TRACE.test(`${values.tags} ${description}`))
      return skip("no helper script made it. --all includes it.");
    return { guest, app };
  } catch (thrown) {
    const error = toHelperError(thrown, "read");
    if (inventory.guests.get(ctid)?.node === inventory.localNode) throw error;
    return skip(error.problem);
  }
}

const hostOf = ({ ctid, config }: Guest): string => config.values.hostname?.split(".")[0]?.toLowerCase() ?? `ct${ctid}`;

/** Of two containers with one hostname or address, the one that runs gets it in the program. */
async function describeAll(found: readonly Found[], context: Context): Promise<Discovered[]> {
  const taken = new Set<unknown>();
  const described: Discovered[] = [];
  for (const { guest, app } of [...found].sort((a, b) => Number(!a.guest.runtime) - Number(!b.guest.runtime))) {
    const { ctid, node } = guest;
    const isShared = found.filter((other) => hostOf(other.guest) === hostOf(guest)).length > 1;
    const name = isShared ? `${hostOf(guest)}-${ctid}` : hostOf(guest);
    const args = argumentsOf(guest, taken);
    const { notes, ignored, os } = findContradictions(guest, args.vars, await context.inputsFor(app, name));
    for (const note of notes) report("warning", safeText(`Container ${ctid}: ${note}`));
    const ignoreChanges = ignored.map((key) => `vars.${key}`);
    described.push({
      name,
      ctid,
      node,
      app,
      args: { ...args, vars: { ...args.vars, os } },
      ignoreChanges,
      notes,
      leftAlone: leftAlone(guest, taken),
    });
    for (const identity of identitiesOf(args)) taken.add(identity);
  }
  return described.sort((a, b) => a.ctid - b.ctid);
}

export async function discover(options: DiscoverOptions): Promise<void> {
  const destination = openDestination(options.output, findProjectDir());
  const connection = await connectFromOptions(options);
  try {
    const cluster = new Cluster(connection);
    const inventory = await cluster.sharedInventory();
    const ids = [...inventory.guests.values()].flatMap(({ id, type }) => (type === "lxc" ? [id] : []));
    const context = await openContext(options);
    const catalog = await context.catalog();
    const examined = await Promise.all(ids.map((id) => examine(cluster, inventory, id, catalog, options.all === true)));
    const containers = await describeAll(
      examined.filter((found) => found !== undefined),
      context,
    );
    if (containers.length === 0) report("warning", "There is no container to adopt.");
    if (options.json) return deliver(`${JSON.stringify(containers, null, 2)}\n`, destination);
    const managed = ids.filter((id) => {
      const marker = readMarker(inventory.config(id).description, id);
      return marker !== undefined && marker.project === destination.project;
    });
    deliverProgram(programOf(containers), destination, managed);
  } finally {
    connection.close();
  }
}
