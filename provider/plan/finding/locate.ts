import { ExitCode, type HelperError } from "../../errors";
import { describeOwner, markerIn, readMarker, requireKnownFormat } from "../../model";
import type { InstallMemory, Marker, Whereabouts } from "../../model";
import { describeGuest, hints, parseProperties, type GuestConfig, type Inventory } from "../../proxmox";
import { refusal, type RunFacts } from "../situation";

// Where the container of a resource in the state is. Unreachable or moved never means gone.

type Stored = Whereabouts & { __state: InstallMemory };

export const RECLAIM_VARIABLE = "HELPER_RECLAIM";
export const reclaimCommand = (ctid: number, options = ""): string => `${RECLAIM_VARIABLE}=${ctid} pulumi up${options}`;

export const macOf = ({ values }: GuestConfig): string | undefined =>
  parseProperties(values.net0).hwaddr?.toUpperCase();

const markerAt = (inventory: Inventory, ctid: number): Marker | undefined =>
  inventory.guests.get(ctid)?.type === "lxc" ? markerIn(inventory.config(ctid).description) : undefined;

/** Every marker in the cluster, by the ID of the container that carries it. A copy's marker names another ID. */
export function allMarkers(all: Inventory): [number, Marker][] {
  return [...all.guests.keys()].flatMap((id) => {
    const marker = markerAt(all, id);
    return marker ? [[id, marker] as [number, Marker]] : [];
  });
}

/** The containers with this token: the one that it was made for, its clones, and its restored backups. */
export const carriersOf = (all: Inventory, token: string): number[] =>
  allMarkers(all).flatMap(([id, marker]) => (marker.token === token ? [id] : []));

/** Whether the ID holds a container with this token, also where its marker is a copy that is being taken back. */
export function hasToken(inventory: Inventory, ctid: number, token: string): boolean {
  const marker = markerAt(inventory, ctid);
  if (marker?.token === token) requireKnownFormat(marker);
  return marker?.token === token;
}

/** A container that is not there counts as gone only on the cluster where it was. */
export function requireSameCluster(inventory: Inventory, state: Stored): void {
  if (inventory.clusterId === state.__state.clusterId) return;
  throw refusal(
    ExitCode.notProxmox,
    `Container ${state.ctid} was made on another Proxmox host than the one behind \`helper:host\`, or before that host was reinstalled. Nothing was touched.`,
    "If the container's host still exists, point `helper:host` back at it. Refresh and destroy take today's config only with `--run-program`.\n" +
      "If it was reinstalled or is gone for good, forget the resource with `pulumi state delete URN`. `pulumi stack --show-urns` lists the URNs. " +
      'The next `up` then makes the container anew, and with `restoreFrom: "latest"` from its newest backup.',
    "read",
  );
}

/** Whether a config is what a create or restore begins with, also after a `pct unlock`. */
export function isHalfMade(inventory: Inventory, ctid: number): boolean {
  if (inventory.guests.get(ctid)?.type !== "lxc") return false;
  const { description, current } = inventory.config(ctid);
  return description === "" && Object.entries(current).every(([key, value]) => key === "lock" && value === "create");
}

export const halfMadeAdvice = (ctid: number, node: string): string =>
  `Try again when that task is done. If none is running, as after a power cut, \`pulumi up\` removes what this resource has left. Else run on node ${node}: ${hints.removeHalfMade(ctid)}\nThen \`pvesm list STORAGE --vmid ${ctid}\` shows any volume that is left.`;

export interface Absence {
  /** Who has its ID now, in words. */
  takenBy?: string;
  /** Its ID holds a replacement that is in no state yet: the run that made it was killed. */
  replacement?: Marker;
  /** Its ID holds only the lock of a destroy that was killed. */
  isHalfDestroyed?: true;
}

/** For a container whose ID does not hold its marker: makes sure that it is gone. */
export function absenceOf(inventory: Inventory, state: Stored): Absence {
  const { ctid, __state: memory } = state;
  requireSameCluster(inventory, state);
  const entry = inventory.guests.get(ctid);
  if (!entry) return {};
  const config = entry.type === "lxc" ? inventory.config(ctid) : undefined;
  const marker = config && readMarker(config.description, ctid);
  if (marker?.replaces === memory.token) return { replacement: marker };
  if (!config || marker)
    return { takenBy: describeGuest(inventory, entry) + (marker ? `, of ${describeOwner(marker)}` : "") };
  if (config.current.lock === "destroyed") return { isHalfDestroyed: true };
  if (config.current.lock === "create" || config.current.rootfs === undefined) {
    const problem = `Container ${ctid} is being restored, created or moved, so whose it is cannot be told.`;
    const remedy = isHalfMade(inventory, ctid)
      ? halfMadeAdvice(ctid, entry.node)
      : `Try again when that task is done. If none is running, look at \`pct config ${ctid}\` on node ${entry.node}.`;
    throw refusal(ExitCode.temporary, problem, remedy, "read");
  }
  if (macOf(config) === undefined || macOf(config) !== state.mac) return { takenBy: describeGuest(inventory, entry) };
  const remedy =
    "The marker is a line in its notes. To manage it again, forget the resource with `pulumi state delete URN` (see `pulumi stack --show-urns`), " +
    `and declare it with \`adopt: true\` and \`vars: { ctid: ${ctid} }\`.`;
  throw refusal(ExitCode.idInUse, `Container ${ctid} has lost its marker, so it was not touched.`, remedy, "read");
}

/**
 * For a container that is gone: the words for the copies that carry its marker. One that has its MAC too was restored
 * from its backup, and `restored` then is the error that keeps an empty twin from being made.
 */
export function findCopies(
  all: Inventory,
  state: Stored,
  { reclaim }: RunFacts,
): { warnings: string[]; restored?: HelperError } {
  const copies = carriersOf(all, state.__state.token).filter((ctid) => ctid !== state.ctid);
  if (copies.some((ctid) => reclaim.includes(ctid))) return { warnings: [] };
  const remedy = (ctid: number): string => `To manage it as this resource: ${reclaimCommand(ctid, " --refresh")}`;
  const gone = `Container ${state.ctid} is gone, and container`;
  const twin = copies.find((ctid) => macOf(all.config(ctid)) === state.mac);
  if (twin === undefined) return { warnings: copies.map((ctid) => `${gone} ${ctid} is a copy of it. ${remedy(ctid)}`) };
  const otherwise = `To leave it alone, delete the marker from its notes. ${remedy(twin)}`;
  return {
    warnings: [],
    restored: refusal(ExitCode.idInUse, `${gone} ${twin} was restored from its backup.`, otherwise, "read"),
  };
}

export function vanished(ctid: number): HelperError {
  const problem = `Container ${ctid} no longer exists, or is no longer this resource's.`;
  return refusal(
    ExitCode.missingInput,
    problem,
    "Run `pulumi refresh`; the next `pulumi up` then creates it anew.",
    "read",
  );
}
