import { ExitCode, HelperError } from "../errors";
import {
  chooseStorage,
  commands,
  describeGuest,
  newestTemplate,
  requireQuorum,
  runCommand,
  type GuestConfig,
  type Inventory,
} from "../proxmox";
import { Container, TRIES_WHILE_BUSY } from "./container";
import type { Choices } from "./draft";
import { createOptions } from "./edit";
import { fieldsOf } from "./fields";
import { markerStart, readMarker, sameOwner, type Marker } from "./marker";
import type { Operation } from "./operation";
import { preflight, type PreflightRequest } from "./preflight";
import type { ContainerSpec, Memory } from "./spec";

const RACES_FOR_AN_ID = 20;

export interface Blueprint {
  node: string;
  template: string;
  choices: Choices;
  /** IDs that a volume without a guest is named after. */
  leftoverIds: Set<number | undefined>;
}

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

/** The container that an earlier run made for this resource, if Pulumi never heard of it. */
export function findMarked(op: Operation, inventory: Inventory): Marker | undefined {
  for (const { id, type } of inventory.guests.values()) {
    const marker = type === "lxc" ? readMarker(inventory.config(id).description, id) : undefined;
    if (marker && sameOwner(marker, op.owner)) return marker;
  }
  return undefined;
}

/** Checks everything that `pct create` will need, and fetches the template if the node lacks it. */
export async function prepare(
  op: Operation,
  inventory: Inventory,
  node: string,
  spec: ContainerSpec,
  memory: Memory,
  predecessor?: Pick<PreflightRequest, "guest" | "isReplaced">,
): Promise<Blueprint> {
  op.report.status("checking the node");
  const { os = "", version = "", containerStorage, templateStorage } = spec.settings;
  requireQuorum(inventory);
  const facts = await op.cluster.facts(inventory, node);
  const { architecture } = facts;
  if (architecture !== "amd64" && spec.__helper.app && !(architecture === "arm64" && spec.__helper.app.arm64)) {
    throw new HelperError(
      ExitCode.architecture,
      `The app ${spec.app} does not support ${architecture}, which node ${node} is.`,
      { phase: "preflight" },
    );
  }
  const storage = chooseStorage(facts, "rootdir", containerStorage ?? memory.actual.containerStorage);
  const templates = chooseStorage(facts, "vztmpl", templateStorage);
  const [choices, content] = await Promise.all([
    preflight(op, { inventory, node, spec, fields: fieldsOf(spec), memory, storage, ...predecessor }),
    op.cluster.content(inventory, node, [storage, templates]),
  ]);

  const wish = { os, version, architecture };
  let template = newestTemplate(
    content.map(({ volid }) => volid).filter((id) => id.startsWith(`${templates}:`)),
    wish,
  );
  if (template === undefined) {
    op.report.status(`downloading the template of ${os} ${version}`);
    template = await op.cluster.download(inventory, node, templates, wish);
  }
  return { node, template, choices, leftoverIds: new Set(content.map(({ vmid }) => vmid)) };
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
  const { reserved, claims } = op.session;
  const { lower, upper } = inventory.idRange;
  for (let id = lower; id < upper; id++) {
    if (inventory.guests.has(id) || leftoverIds.has(id) || reserved.has(id) || claims.isNamed(id)) continue;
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

/** A provider whose CLI was killed lives on, and may be creating this very container. */
function onlyOnce(op: Operation, inventory: Inventory, create: commands.NodeCommand): commands.NodeCommand {
  const start = markerStart(op.owner);
  // A clone of an earlier container has a void marker, which the node's simple check would take for ours.
  const hasClone = [...inventory.guests.keys()].some((id) => inventory.config(id).description.includes(start));
  return hasClone ? create : commands.unlessAnyMarked(start, create);
}
