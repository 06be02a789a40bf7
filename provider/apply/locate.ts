import { ExitCode, HelperError } from "../errors";
import { describeOwner, readMarker, requireKnownFormat } from "../model";
import type { InstallMemory, Marker, Whereabouts } from "../model";
import { awaitIdle, describeGuest, parseProperties, type Inventory } from "../proxmox";
import { Container } from "./container";
import type { Operation } from "./operation";
import { carriersOf, reclaimCommand } from "./ownership";

type Stored = Whereabouts & { __state: InstallMemory };

/** The resource's container is not there. */
export interface Absence {
  container?: undefined;
  inventory: Inventory;
  /** Who has its ID now, in words. */
  takenBy?: string;
  /** Its ID holds a replacement that is in no state yet: the run that made it was killed. */
  replacement?: Marker;
  /** Its ID holds only the lock of a destroy that was killed. */
  isHalfDestroyed?: true;
}

export type Location = { container: Container } | Absence;

/** The inventory of one container, once any command that an interrupted run left on its node has ended. */
export async function settledInventory(op: Operation, node: string | undefined, ctid?: number): Promise<Inventory> {
  const query = { ctid, withRuntime: ctid !== undefined, prelude: awaitIdle(op.logs.build) };
  const inventory = await op.cluster.inventory(query);
  const home = (ctid === undefined ? undefined : inventory.guests.get(ctid)?.node) ?? node ?? inventory.localNode;
  if (home === inventory.localNode || !inventory.members.some(({ name, online }) => name === home && online))
    return inventory;
  await op.cluster.shell(inventory, home).run(query.prelude, { label: "wait for an earlier run" });
  return op.cluster.inventory(query);
}

/** A container that is not there counts as gone only on the cluster where it was. */
export function requireSameCluster(inventory: Inventory, state: Stored): void {
  if (inventory.clusterId === state.__state.clusterId) return;
  throw new HelperError(
    ExitCode.notProxmox,
    `Container ${state.ctid} was made on another Proxmox host than the one behind \`helper:host\`, so nothing was touched.`,
    {
      phase: "read",
      remedy:
        "Point `helper:host` back; refresh and destroy take today's config only with `--run-program`. " +
        "If that host is gone for good, forget the resource with `pulumi state delete`.",
    },
  );
}

/** Finds the resource's container on whichever node it is, or makes sure that it is gone. */
export async function locate(op: Operation, state: Stored, inventory: Inventory): Promise<Location> {
  const { ctid, __state: memory } = state;
  const entry = inventory.guests.get(ctid);
  const config = entry?.type === "lxc" ? inventory.config(ctid) : undefined;
  const marker = config && readMarker(config.description, ctid);
  if (marker?.token === memory.token) {
    requireKnownFormat(marker);
    return { container: new Container(op, inventory, await op.cluster.guest(inventory, ctid), memory.token) };
  }
  requireSameCluster(inventory, state);
  if (!entry) return { inventory };
  if (marker?.replaces === memory.token) return { inventory, replacement: marker };
  if (config && !marker && config.current.lock === "destroyed") return { inventory, isHalfDestroyed: true };

  if (config && !marker && (config.current.lock === "create" || config.current.rootfs === undefined)) {
    throw new HelperError(
      ExitCode.temporary,
      `Container ${ctid} is being restored, created or moved, so whose it is cannot be told.`,
      {
        phase: "read",
        remedy: `Try again when that task is done. If none is running, look at \`pct config ${ctid}\` on node ${entry.node}.`,
      },
    );
  }
  const mac = parseProperties(config?.values.net0).hwaddr?.toUpperCase();
  if (!marker && mac !== undefined && mac === state.mac) {
    throw new HelperError(ExitCode.idInUse, `Container ${ctid} has lost its marker, so it was not touched.`, {
      phase: "read",
      remedy:
        "The marker is a line in its notes. To manage it again, forget the resource with `pulumi state delete`, " +
        `and declare it with \`adopt: true\` and \`vars: { ctid: ${ctid} }\`.`,
    });
  }
  return { inventory, takenBy: describeGuest(inventory, entry) + (marker ? `, of ${describeOwner(marker)}` : "") };
}

/**
 * For a container that is gone: names the copies that carry its marker. One that has its MAC too was restored from
 * its backup, and `restored` then is the error that keeps an empty twin from being made. `all` has every config.
 */
export function findCopies(op: Operation, state: Stored, all: Inventory): { restored?: HelperError } {
  const copies = carriersOf(all, state.__state.token).filter((ctid) => ctid !== state.ctid);
  if (copies.some((ctid) => op.session.mayReclaim(ctid, "by its ID"))) return {};
  const remedy = (ctid: number): string => `To manage it as this resource: ${reclaimCommand(ctid, " --refresh")}`;
  const hasMac = (ctid: number): boolean =>
    parseProperties(all.config(ctid).values.net0).hwaddr?.toUpperCase() === state.mac;
  const restored = copies.find(hasMac);
  if (restored === undefined) {
    for (const ctid of copies)
      op.report.warn(`Container ${state.ctid} is gone, and container ${ctid} is a copy of it. ${remedy(ctid)}`);
    return {};
  }
  const problem = `Container ${state.ctid} is gone, and container ${restored} was restored from its backup.`;
  const otherwise = "To leave it alone, delete the marker from its notes.";
  return {
    restored: new HelperError(ExitCode.idInUse, problem, { phase: "read", remedy: `${otherwise} ${remedy(restored)}` }),
  };
}
