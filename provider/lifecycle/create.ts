import { randomBytes } from "node:crypto";
import { ExitCode, HelperError, toHelperError } from "../errors";
import { commands, isOn, type Inventory } from "../proxmox";
import { adopt } from "./adopt";
import { Container } from "./container";
import { Convergence } from "./converge";
import type { Choices } from "./draft";
import { defined } from "./fields";
import { settledInventory } from "./locate";
import { requireKnownFormat, type Marker } from "./marker";
import { stateOf, storable } from "./observe";
import type { Operation } from "./operation";
import type { Change } from "./change";
import { findMarked, markerFor, prepare, provision, requireFreeId, type Provisioning } from "./provision";
import { STATE_FORMAT, type ContainerSpec, type ContainerState, type Memory, type Whereabouts } from "./spec";
import { Unfinished } from "./unfinished";

export async function create(op: Operation, spec: ContainerSpec): Promise<ContainerState> {
  const wantedNode = spec.node ?? op.session.options.defaultNode;
  const inventory = await settledInventory(op, wantedNode);
  const marker = findMarked(op, inventory);
  const memory: Memory = {
    format: STATE_FORMAT,
    token: marker?.token ?? randomBytes(12).toString("hex"),
    clusterId: inventory.clusterId,
    installed: spec.app === undefined,
    ready: false,
    unfinished: ["install"],
    requestedNode: spec.node,
    pendingRestart: [],
    volumes: {},
    gpuDevices: [],
    actual: {},
  };
  if (spec.adopt) return adopt(op, spec, inventory, memory);
  if (marker) return converge(await resume(op, spec, marker), spec, memory, []);

  const { container, choices } = await make(op, inventory, spec, memory, { node: wantedNode ?? inventory.localNode });
  const isOwnWork = container.token === memory.token;
  memory.token = container.token ?? memory.token;
  try {
    return await converge(container, spec, memory, [], undefined, isOwnWork ? choices : undefined);
  } catch (thrown) {
    // After a lost connection the install may still be running, and well.
    const discards =
      thrown instanceof Unfinished && spec.onFailure === "destroy" && isOwnWork && thrown.error.phase !== "connect";
    throw discards ? await discard(container, thrown) : thrown;
  }
}

/** Makes the container. A failure that leaves open whether it exists keeps the resource in the state. */
export async function make(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  memory: Memory,
  where: Pick<Provisioning, "ctid" | "kept"> & { node: string },
): Promise<{ container: Container; choices: Choices }> {
  requireFreeId(inventory, where.ctid ?? spec.settings.ctid);
  const blueprint = await prepare(op, inventory, where.node, spec, memory);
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

/** Carries out a plan, and gives the state: as the result, or with the error. */
export async function converge(
  container: Container,
  spec: ContainerSpec,
  memory: Memory,
  changes: readonly Change[],
  before?: Partial<Whereabouts>,
  settled?: Choices,
): Promise<ContainerState> {
  try {
    await new Convergence(container, spec, memory, changes).run(settled);
    // The last status stays on the resource's row.
    container.op.report.status(`container ${container.ctid} on node ${container.guest.node}`);
    return stateOf(spec, container.guest, memory, before);
  } catch (thrown) {
    const error = toHelperError(thrown, "update").with({
      container: `${container.op.owner.resource} (${container.ctid})`,
    });
    throw new Unfinished(error, memory.token, stateOf(spec, container.guest, memory, before));
  }
}

/** A container with our marker is an interrupted create, or one that `retainOnDelete` left. */
async function resume(op: Operation, spec: ContainerSpec, marker: Marker): Promise<Container> {
  requireKnownFormat(marker);
  const { ctid, token } = marker;
  const inventory = await op.cluster.inventory({ ctid, withRuntime: true });
  const container = new Container(op, inventory, await op.cluster.guest(inventory, ctid), token);
  const wanted = markerFor(op, spec, spec.settings.ctid ?? ctid, token);
  const fits =
    marker.adopted === undefined &&
    wanted.ctid === ctid &&
    wanted.app === marker.app &&
    wanted.os === marker.os &&
    spec.settings.unprivileged === isOn(container.guest.config.values.unprivileged);
  if (!fits) {
    throw new HelperError(
      ExitCode.idInUse,
      `Container ${ctid} has this resource's marker, but was adopted, or has another app, OS, privilege or ID than the program asks for.`,
      {
        phase: "preflight",
        remedy: `To keep it, set \`adopt: true\` and \`vars: { ctid: ${ctid} }\`. To make a new one beside it, delete the marker from its notes.`,
      },
    );
  }
  op.report.info(`Container ${ctid} has this resource's marker already. Going on with it.`);
  return container;
}

async function discard(container: Container, failure: Unfinished<unknown>): Promise<Error> {
  container.op.liftTimeLimit();
  try {
    await container.change(({ ctid, config }) =>
      isOn(config.values.protection) ? commands.set(ctid, { protection: "0" }) : undefined,
    );
    await container.destroy();
  } catch (thrown) {
    container.op.report.warn(
      `The container could not be destroyed, and stays in the state.\n${toHelperError(thrown, "delete").message}`,
    );
    return failure;
  }
  const { error } = failure;
  return error.with({
    problem: `${error.problem} The container was destroyed, as \`onFailure\` asks; the log is kept.`,
  });
}
