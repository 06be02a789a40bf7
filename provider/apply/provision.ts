import { HelperError, toHelperError } from "../errors";
import { defined, markerStart, readMarker, storable } from "../model";
import type { ContainerSpec, Memory, NodeChoices } from "../model";
import { createOptions } from "../plan";
import { commands, type ConfigValues, type Inventory, type NodeCommand } from "../proxmox";
import { baseFor } from "./base";
import { prepareBlueprint } from "./blueprint";
import { claimId, requireFreeId, type IdRequest } from "./claim-id";
import type { Container } from "./container";
import type { Operation } from "./operation";
import { findMarked, markerFor } from "./ownership";
import { Unfinished } from "./unfinished";

/** Skips the create if a container has our marker by then: a provider whose CLI was killed lives on, and may make it. */
function onlyOnce(op: Operation, inventory: Inventory, create: NodeCommand): NodeCommand {
  const start = markerStart(op.owner);
  // A clone of an earlier container has a void marker, which the node's simple check would take for ours.
  const hasClone = [...inventory.guests.keys()].some((id) => inventory.config(id).description.includes(start));
  return hasClone ? create : commands.unlessAnyMarked(start, create);
}

/** Makes the resource's container. A failure that leaves open whether it exists keeps the resource in the state. */
export async function provision(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  memory: Memory,
  request: IdRequest,
): Promise<Container> {
  let claimed: number | undefined;
  try {
    const container = await claimId(op, inventory, {
      ...request,
      command: (ctid) => onlyOnce(op, inventory, request.command(ctid)),
      find: (now) => findMarked(op, now)?.ctid,
      onClaim: (ctid) => void (claimed = ctid),
    });
    container.token = readMarker(container.guest.config.description, container.ctid)?.token;
    return container;
  } catch (thrown) {
    if (claimed === undefined) throw thrown;
    const whereabouts = { ctid: claimed, node: request.node, hostname: spec.settings.hostname ?? "" };
    const state = defined({ ...storable(spec), ...whereabouts, __state: memory });
    throw new Unfinished(toHelperError(thrown, "create"), memory.token, state);
  }
}

export interface Placement extends Pick<IdRequest, "node" | "fixedId" | "preferredId"> {
  /** For eth0, unless the program names one. */
  mac?: string;
}

/** Checks the node, then makes the container from a template, stopped. */
export async function createContainer(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  memory: Memory,
  { mac, ...where }: Placement,
): Promise<{ container: Container; choices: NodeChoices }> {
  const fixedId = where.fixedId ?? spec.settings.ctid;
  requireFreeId(inventory, fixedId);
  const blueprint = await prepareBlueprint(op, inventory, where.node, spec, memory);
  const { choices, leftoverIds } = blueprint;
  const given: ConfigValues = mac === undefined ? {} : { net0: `name=eth0,hwaddr=${mac}` };
  const createFrom = async (template: string): Promise<{ container: Container; choices: NodeChoices }> => {
    const command = (ctid: number): NodeCommand =>
      commands.create(ctid, template, createOptions(spec, choices, markerFor(spec, ctid, memory.token), given));
    const container = await provision(op, inventory, spec, memory, { ...where, fixedId, leftoverIds, command });
    return { container, choices };
  };
  const base = await baseFor(op, inventory, spec, blueprint);
  if (base === undefined) return createFrom(blueprint.template);
  try {
    return await createFrom(base);
  } catch (error) {
    // The base may be damaged, or another run may have just put a newer one in its place.
    if (!(error instanceof HelperError) || error.phase !== "create") throw error;
    const made = await createFrom(blueprint.template);
    op.report.warn(
      `The base ${base} could not be unpacked, so the app installs the ordinary way. If that happens again, remove it under the storage's CT Templates.`,
    );
    return made;
  }
}
