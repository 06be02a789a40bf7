import { guessApp } from "../../catalog";
import { safeText, toHelperError } from "../../errors";
import { describeOwner, readMarker } from "../../model";
import { Cluster, isOn, readGuestFile, splitList, type Guest, type Inventory } from "../../proxmox";
import { connectFromOptions, type ConnectionOptions } from "../node-connection";
import { report } from "../report";
import { argumentsOf } from "./describe-guest";
import { programOf, type Discovered } from "./program";

export interface DiscoverOptions extends ConnectionOptions {
  all?: boolean;
  json?: boolean;
}

const UPSTREAM_TRACE = /community-scripts?|proxmox-helper-scripts|helper-scripts\.com|tteck/i;

async function appOf(cluster: Cluster, inventory: Inventory, guest: Guest): Promise<string | undefined> {
  const { description, values } = guest.config;
  const updateCommand =
    guest.runtime && (await readGuestFile(cluster.shell(inventory, guest.node), guest.ctid, "/usr/bin/update"));
  return guessApp({ description, hostname: values.hostname, tags: splitList(values.tags), updateCommand })?.slug;
}

/** Nothing for a container that is left out, which a warning then explains. */
async function examine(
  cluster: Cluster,
  inventory: Inventory,
  ctid: number,
  all: boolean,
): Promise<Discovered | undefined> {
  const skip = (why: string): undefined => void report("warning", safeText(`Container ${ctid} is left out: ${why}`));
  const { description, values } = inventory.config(ctid);
  const marker = readMarker(description, ctid);
  if (marker) return skip(`it belongs to ${describeOwner(marker)}.`);
  if (isOn(values.template) || values.rootfs === undefined) return skip("it is a template, or is being created.");
  try {
    const guest = await cluster.guest(inventory, ctid);
    const app = await appOf(cluster, inventory, guest);
    if (!all && app === undefined && !UPSTREAM_TRACE.test(`${values.tags} ${description}`))
      return skip("no helper script made it. --all includes it.");
    return {
      name: values.hostname?.split(".")[0]?.toLowerCase() ?? `ct${ctid}`,
      ctid,
      node: guest.node,
      app,
      args: argumentsOf(guest),
    };
  } catch (thrown) {
    const error = toHelperError(thrown, "read");
    if (inventory.guests.get(ctid)?.node === inventory.localNode) throw error;
    return skip(error.problem);
  }
}

export async function discover(options: DiscoverOptions): Promise<void> {
  const connection = await connectFromOptions(options);
  try {
    const cluster = new Cluster(connection);
    const inventory = await cluster.sharedInventory();
    const ids = [...inventory.guests.values()].flatMap(({ id, type }) => (type === "lxc" ? [id] : []));
    const examined = await Promise.all(ids.map((id) => examine(cluster, inventory, id, options.all === true)));
    const found = examined.filter((container) => container !== undefined);
    const isShared = (name: string): boolean => found.filter((other) => other.name === name).length > 1;
    const containers = found.map((container) =>
      isShared(container.name) ? { ...container, name: `${container.name}-${container.ctid}` } : container,
    );
    if (containers.length === 0) report("warning", "There is no container to adopt.");
    process.stdout.write(options.json ? `${JSON.stringify(containers, null, 2)}\n` : programOf(containers));
  } finally {
    connection.close();
  }
}
