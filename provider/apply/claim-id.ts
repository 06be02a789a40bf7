import { ExitCode, HelperError } from "../errors";
import { describeGuest, runCommand, type Inventory, type NodeCommand } from "../proxmox";
import { Container, TRIES_WHILE_BUSY } from "./container";
import type { Operation } from "./operation";

const RACES_FOR_AN_ID = 20;

export interface IdRequest {
  node: string;
  /** The only ID that will do. */
  fixedId?: number;
  /** Taken if it is free. Else the lowest free one is. */
  preferredId?: number;
  /** IDs that something on a storage is named after. A new container would count as its owner. */
  leftoverIds: ReadonlySet<number | undefined>;
  /** Makes a container under this ID. */
  command(ctid: number): NodeCommand;
}

export interface IdClaim extends IdRequest {
  /** The ID of the container that the command makes, if it exists. */
  find(inventory: Inventory): number | undefined;
  /** Called just before the container may come to exist, and without an ID once it is certain that it has not. */
  onClaim?(ctid: number | undefined): void;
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

/** Whether no guest has the ID, nothing on a storage is named after it, and no resource of this run wants it. */
export function isFreeId(
  { session }: Operation,
  { guests }: Inventory,
  leftoverIds: IdRequest["leftoverIds"],
  id: number,
): boolean {
  return !guests.has(id) && !leftoverIds.has(id) && !session.reserved.has(id) && !session.identities.isNamed(id);
}

/** Reserves nothing on the node: the claim is `pct create`, which only one racer wins. */
function pickId(op: Operation, inventory: Inventory, { leftoverIds, preferredId }: IdRequest): number {
  const take = (id: number): boolean => {
    if (!isFreeId(op, inventory, leftoverIds, id)) return false;
    op.session.reserved.add(id);
    return true;
  };
  if (preferredId !== undefined && take(preferredId)) return preferredId;
  const { lower, upper } = inventory.idRange;
  for (let id = lower; id < upper; id++) if (take(id)) return id;
  throw new HelperError(ExitCode.noFreeId, `No ID from ${lower} to ${upper - 1} is free.`, {
    phase: "preflight",
    remedy: "Widen the range under Datacenter > Options, or set `ctid`.",
  });
}

/** Runs the command under one free ID after another until it wins one. Gives the container, without a token. */
export async function claimId(op: Operation, first: Inventory, claim: IdClaim): Promise<Container> {
  const { node, fixedId } = claim;
  let inventory = first;
  let ctid = fixedId ?? pickId(op, inventory, claim);
  for (let busy = 0, lost = 0; ;) {
    requireFreeId(inventory, fixedId);
    const command = claim.command(ctid);
    const outcome = await op.session.queue(
      "create",
      node,
    )(() => {
      const seconds = op.secondsLeft("create");
      op.report.status(`creating container ${ctid}`);
      claim.onClaim?.(ctid);
      return runCommand(op.cluster.shell(inventory, node), op.logs.build, command, seconds);
    });
    op.passOnWarnings(outcome);

    inventory = await op.cluster.inventory(outcome.failure ? { withRuntime: true } : { ctid, withRuntime: true });
    const made = claim.find(inventory);
    if (made !== undefined) return new Container(op, inventory, await op.cluster.guest(inventory, made));
    // Another ID would only make another container that cannot be recognised.
    if (!outcome.failure)
      throw outcome.toError(`Container ${ctid} was made, but its notes lack the marker`, ExitCode.badReply);
    claim.onClaim?.(undefined);
    if (fixedId === undefined && inventory.guests.has(ctid) && ++lost < RACES_FOR_AN_ID)
      ctid = pickId(op, inventory, claim);
    else if (outcome.failure !== "idTaken" && (outcome.failure !== "busy" || ++busy === TRIES_WHILE_BUSY))
      throw outcome.toError();
    else if (outcome.failure === "idTaken" && ++lost >= RACES_FOR_AN_ID) throw outcome.toError();
  }
}
