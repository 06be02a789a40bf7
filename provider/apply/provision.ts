import { ExitCode, HelperError, toHelperError } from "../errors";
import { defined, markerStart, readMarker, sameOwner, storable } from "../model";
import type { ContainerSpec, Marker, Memory, NodeChoices } from "../model";
import { createOptions } from "../plan";
import { commands, describeGuest, runCommand, type GuestConfig, type Inventory } from "../proxmox";
import { prepareBlueprint, type Blueprint } from "./blueprint";
import { Container, TRIES_WHILE_BUSY } from "./container";
import type { Operation } from "./operation";
import { Unfinished } from "./unfinished";

const RACES_FOR_AN_ID = 20;

export function markerFor(op: Operation, spec: ContainerSpec, ctid: number, token: string): Marker {
  const { os, version } = spec.settings;
  return {
    ...op.owner,
    ctid,
    token,
    app: spec.app,
    os: os && version && `${os}-${version}`,
    adopted: spec.adopt ? "1" : undefined,
  };
}

/** The marker of a container that was made for this resource. At a create, that means one that is not in the state. */
export function findMarked(op: Operation, inventory: Inventory): Marker | undefined {
  for (const { id, type } of inventory.guests.values()) {
    const marker = type === "lxc" ? readMarker(inventory.config(id).description, id) : undefined;
    if (marker && sameOwner(marker, op.owner)) return marker;
  }
  return undefined;
}

export function requireFreeId(inventory: Inventory, ctid: number | undefined): void {
  const entry = ctid === undefined ? undefined : inventory.guests.get(ctid);
  if (!entry) return;
  const adoption = entry.type === "lxc" ? " To take that container over, set `adopt: true`." : "";
  throw new HelperError(ExitCode.idInUse, `The ID ${ctid} belongs to ${describeGuest(inventory, entry)}.`, {
    phase: "preflight",
    remedy: `Choose another \`ctid\`, or leave it out.${adoption}`,
  });
}

/** Reserves nothing on the node: the claim is `pct create`, which only one racer wins. */
function pickId(op: Operation, inventory: Inventory, { leftoverIds }: Blueprint): number {
  const { reserved, identities } = op.session;
  const { lower, upper } = inventory.idRange;
  for (let id = lower; id < upper; id++) {
    if (inventory.guests.has(id) || leftoverIds.has(id) || reserved.has(id) || identities.isNamed(id)) continue;
    reserved.add(id);
    return id;
  }
  throw new HelperError(ExitCode.noFreeId, `No ID from ${lower} to ${upper - 1} is free.`, {
    phase: "preflight",
    remedy: "Widen the range under Datacenter > Options, or set `ctid`.",
  });
}

export interface Provisioning {
  spec: ContainerSpec;
  blueprint: Blueprint;
  token: string;
  /** The ID to use. Default: `vars.ctid`, else a free one. */
  ctid?: number;
  kept?: GuestConfig;
  /** Called just before the container may come to exist, and without an ID once it is certain that it has not. */
  onClaim?(ctid: number | undefined): void;
}

/** Makes the container, stopped, with its marker. */
export async function provision(op: Operation, first: Inventory, request: Provisioning): Promise<Container> {
  const { spec, blueprint, token, kept } = request;
  const fixedId = request.ctid ?? spec.settings.ctid;
  let inventory = first;
  let ctid = fixedId ?? pickId(op, inventory, blueprint);
  for (let busy = 0, lost = 0; ;) {
    requireFreeId(inventory, fixedId);
    const options = createOptions(spec, blueprint.choices, markerFor(op, spec, ctid, token), kept);
    const command = onlyOnce(op, inventory, commands.create(ctid, blueprint.template, options));
    const outcome = await op.session.queue(
      "create",
      blueprint.node,
    )(() => {
      const seconds = op.secondsLeft("create");
      op.report.status(`creating container ${ctid}`);
      request.onClaim?.(ctid);
      return runCommand(op.cluster.shell(inventory, blueprint.node), op.logs.build, command, seconds);
    });

    inventory = await op.cluster.inventory(outcome.failure ? { withRuntime: true } : { ctid, withRuntime: true });
    const marker = findMarked(op, inventory);
    if (marker) return new Container(op, inventory, await op.cluster.guest(inventory, marker.ctid), marker.token);
    request.onClaim?.(undefined);
    if (fixedId === undefined && inventory.guests.has(ctid) && ++lost < RACES_FOR_AN_ID)
      ctid = pickId(op, inventory, blueprint);
    else if (outcome.failure !== "idTaken" && (outcome.failure !== "busy" || ++busy === TRIES_WHILE_BUSY))
      throw outcome.toError();
    else if (outcome.failure === "idTaken" && ++lost >= RACES_FOR_AN_ID) throw outcome.toError();
  }
}

/** Skips the create if a container has our marker by then: a provider whose CLI was killed lives on, and may make it. */
function onlyOnce(op: Operation, inventory: Inventory, create: commands.NodeCommand): commands.NodeCommand {
  const start = markerStart(op.owner);
  // A clone of an earlier container has a void marker, which the node's simple check would take for ours.
  const hasClone = [...inventory.guests.keys()].some((id) => inventory.config(id).description.includes(start));
  return hasClone ? create : commands.unlessAnyMarked(start, create);
}

/** Checks the node, then makes the container. A failure that leaves open whether it exists keeps the resource in the state. */
export async function createContainer(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  memory: Memory,
  where: Pick<Provisioning, "ctid" | "kept"> & { node: string },
): Promise<{ container: Container; choices: NodeChoices }> {
  requireFreeId(inventory, where.ctid ?? spec.settings.ctid);
  const blueprint = await prepareBlueprint(op, inventory, where.node, spec, memory);
  let claimed: number | undefined;
  const onClaim = (ctid: number | undefined): void => void (claimed = ctid);
  try {
    const container = await provision(op, inventory, { ...where, spec, blueprint, token: memory.token, onClaim });
    return { container, choices: blueprint.choices };
  } catch (thrown) {
    if (claimed === undefined) throw thrown;
    const state = {
      ...storable(spec),
      ctid: claimed,
      node: where.node,
      hostname: spec.settings.hostname ?? "",
      __state: memory,
    };
    throw new Unfinished(toHelperError(thrown, "create"), memory.token, defined(state));
  }
}
