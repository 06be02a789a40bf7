import { ExitCode, HelperError } from "../../errors";
import { requireFreeId, type IdWish } from "../../plan";
import { runCommand, withIdNoted, type Inventory, type NodeCommand } from "../../proxmox";
import { TRIES_WHILE_BUSY, type Container } from "../container/container";
import type { Operation } from "../operation";

const RACES_FOR_AN_ID = 20;

export interface IdClaim {
  node: string;
  id: IdWish;
  /** Makes a container under this ID. */
  command(ctid: number, inventory: Inventory): NodeCommand;
  /** The container that the command makes, if it exists. */
  find(inventory: Inventory): { ctid: number; token: string } | undefined;
}

/** Whether no guest has the ID, nothing on a storage is named after it, and no resource of this run wants it. */
export function isFreeId({ session }: Operation, { guests }: Inventory, avoid: readonly number[], id: number): boolean {
  return !guests.has(id) && !avoid.includes(id) && !session.reserved.has(id) && !session.identities.isNamed(id);
}

/** Reserves nothing on the node: the claim is `pct create`, which only one racer wins. */
function pickId(op: Operation, inventory: Inventory, { avoid, preferred }: IdWish): number {
  const take = (id: number): boolean => isFreeId(op, inventory, avoid, id) && Boolean(op.session.reserved.add(id));
  if (preferred !== undefined && take(preferred)) return preferred;
  const { lower, upper } = inventory.idRange;
  for (let id = lower; id < upper; id++) if (take(id)) return id;
  throw new HelperError(ExitCode.noFreeId, `No ID from ${lower} to ${upper - 1} is free.`, {
    phase: "preflight",
    remedy: "Widen the range under Datacenter > Options, or set `ctid`.",
  });
}

/** Runs the command under one free ID after another until it wins one. `container` has an ID while one may exist. */
export async function claimId(container: Container, claim: IdClaim): Promise<void> {
  const { op } = container;
  const { node, id: wish } = claim;
  let inventory = container.sight.isWhole ? container.inventory : await op.cluster.inventory();
  let ctid = wish.fixed ?? pickId(op, inventory, wish);
  for (let busy = 0, lost = 0; ;) {
    requireFreeId(inventory, wish.fixed);
    const command = withIdNoted(op.logs.build, ctid, claim.command(ctid, inventory));
    const outcome = await op.session.queue(
      "create",
      node,
    )(() => {
      const seconds = op.secondsLeft("create");
      op.report.status(`creating container ${ctid}`);
      container.sight = { inventory, ctid };
      return runCommand(container.shellOn(node), op.logs.build, command, seconds);
    });
    op.passOnWarnings(outcome);

    inventory = await op.cluster.inventory(outcome.failure ? { withRuntime: true } : { ctid, withRuntime: true });
    const made = claim.find(inventory);
    Object.assign(container, {
      token: made?.token,
      sight: { inventory, ctid: made?.ctid ?? (outcome.failure ? undefined : ctid) },
    });
    if (made) return void (await container.see(inventory));
    // Another ID would only make another container that cannot be recognised.
    if (!outcome.failure)
      throw outcome.toError(`Container ${ctid} was made, but its notes lack the marker`, ExitCode.badReply);
    if (wish.fixed === undefined && inventory.guests.has(ctid) && ++lost < RACES_FOR_AN_ID)
      ctid = pickId(op, inventory, wish);
    else if (outcome.failure !== "idTaken" && (outcome.failure !== "busy" || ++busy === TRIES_WHILE_BUSY))
      throw outcome.toError();
    else if (outcome.failure === "idTaken" && ++lost >= RACES_FOR_AN_ID) throw outcome.toError();
  }
}
