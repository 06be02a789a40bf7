import { ExitCode, HelperError } from "../../errors";
import { disksIn, type GuestConfig } from "../config/config";
import type { NodeFacts } from "../node/node-facts";
import { isOn, limitOf } from "../config/property-string";
import { chooseStorage, usableStorages } from "../storage/storage";
import type { Inventory } from "./inventory";
import type { Surroundings } from "./surroundings";

export interface MigrationRequest {
  ctid: number;
  /** As it will be when the migration begins. */
  config: GuestConfig;
  source: NodeFacts;
  target: NodeFacts;
  /** The setting `containerStorage`. */
  namedStorage?: string;
  surroundings: Surroundings;
  guests: Inventory["guests"];
  /** Volumes that must keep their IDs. */
  borrowed: readonly string[];
}

const KEEPS_SNAPSHOTS = ["zfspool", "btrfs"];

/**
 * Throws for what Proxmox would refuse only after the container has stopped. Gives the storage that is to take the
 * local volumes, if the other node lacks theirs.
 */
export function checkMigration({
  ctid,
  config,
  source,
  target,
  namedStorage,
  surroundings: { isUnderHa, haRules = [] },
  guests,
  borrowed,
}: MigrationRequest): string | undefined {
  const refuse = (why: string, remedy: string): HelperError =>
    new HelperError(ExitCode.invalidInput, `Container ${ctid} cannot move to node ${target.node}: ${why}.`, {
      phase: "preflight",
      remedy: `Nothing was stopped. ${remedy}`,
    });
  for (const { id, onlyOn, affinity, guests: named } of isUnderHa ? haRules : []) {
    const others = named.filter((other) => other !== ctid);
    const there = others.filter((other) => guests.get(other)?.node === target.node);
    const change = "Change that rule under Datacenter > HA";
    if (onlyOn && !onlyOn.includes(target.node))
      throw refuse(`the HA rule ${id} keeps it on ${onlyOn.join(", ")}`, `${change}.`);
    if (affinity === "negative" && there.length > 0)
      throw refuse(`the HA rule ${id} keeps it apart from guest ${there.join(", ")}, which is there`, `${change}.`);
    if (affinity === "positive" && there.length < others.length)
      throw refuse(
        `the HA rule ${id} would move guest ${others.join(", ")} with it, which preview has not announced`,
        `${change}. Or migrate them in Proxmox, and then refresh.`,
      );
  }
  const { snapshots } = config;
  const disks = disksIn(config);
  const bind = disks.find(({ storage, properties }) => storage === undefined && !isOn(properties.shared));
  if (bind) {
    throw refuse(
      `it has a bind mount of ${bind.id}, a folder of node ${source.node}`,
      "If every node has that folder, set `shared: true` on the mount. Else remove the mount first.",
    );
  }

  const storageOn = (facts: NodeFacts, name?: string) => facts.storages.find((storage) => storage.name === name);
  const offered = usableStorages(target, "rootdir").map(({ name }) => name);
  const volumes = disks.filter(({ storage }) => storage !== undefined);
  const local = volumes.filter(({ storage }) => !storageOn(source, storage)?.isShared);
  const lent = local.find(({ id }) => borrowed.includes(id));
  if (lent) {
    throw refuse(
      `${lent.id} was named as a mount's \`volume\` here or in another guest, and a migration would delete it on node ${source.node}`,
      `Move it to a shared storage. Or remove the mount, and then its line from /etc/pve/lxc/${ctid}.conf.`,
    );
  }
  const clone = local.find(({ id }) => /base(vol)?-\d+-[^/]*\//.test(id));
  if (clone)
    throw refuse(
      `${clone.id} is a linked clone, which needs its template`,
      "Move that volume to another storage first, which makes it whole.",
    );
  const homeless = volumes.filter(({ storage = "" }) => !offered.includes(storage));
  const isMapped = homeless.some((volume) => local.includes(volume) && !volume.slot.startsWith("unused"));
  const stuck = homeless.find((volume) => !isMapped || !local.includes(volume) || !storageOn(source, volume.storage));
  if (stuck) {
    throw refuse(
      `that node lacks the storage of ${stuck.id} (${stuck.slot})`,
      stuck.slot.startsWith("unused")
        ? `If you no longer need that detached disk, delete it on node ${source.node}: pct set ${ctid} --delete ${stuck.slot}`
        : "Make the storage available there, or move the volume to another one first.",
    );
  }
  const sizeGib = local.reduce((sum, volume) => sum + limitOf(volume), 0);
  const mapped = isMapped ? chooseStorage(target, "rootdir", namedStorage, sizeGib) : undefined;
  if (mapped !== undefined && isUnderHa) {
    throw refuse(
      `HA keeps volumes on the storage that they have, and that node lacks ${homeless[0]?.storage}`,
      "Move the volumes to a storage that both nodes have, or take the container out of HA for the move.",
    );
  }

  for (const { id, slot, storage } of local) {
    const [from = "", to = ""] = [storageOn(source, storage)?.type, storageOn(target, mapped ?? storage)?.type];
    // ZFS sends and receives only its own streams.
    if ((from === "zfspool") !== (to === "zfspool")) {
      throw refuse(
        `Proxmox cannot send ${id} from ${from} to ${to}`,
        "First move the volumes to a shared storage, or to one of the same kind as the other node's.",
      );
    }
    if (snapshots.length > 0 && !slot.startsWith("unused") && !(KEEPS_SNAPSHOTS.includes(from) && from === to)) {
      throw refuse(
        `its snapshots (${snapshots.join(", ")}) cannot be sent from ${from} to ${to}`,
        `Delete them first, with \`pct delsnapshot ${ctid} NAME\` on node ${source.node}.`,
      );
    }
  }
  return mapped;
}
