import { randomBytes } from "node:crypto";
import { ExitCode, HelperError } from "../errors";
import { openApp, scriptsToRun } from "../install/upstream";
import {
  borrowedBy,
  formatMarker,
  readMarker,
  type ContainerSpec,
  type ContainerState,
  type Marker,
  type Memory,
} from "../model";
import { commands, disksIn, editConfig, slotsOf, type RawLine } from "../proxmox";
import { backUp } from "./backup";
import { prepareBlueprint, type Blueprint } from "./blueprint";
import { requireFreeId } from "./claim-id";
import type { Container } from "./container";
import { checkStorages, destroy, isSpared, requireDeletable, type Spared } from "./destroy";
import { markerFor } from "./ownership";
import { makeRootDisk, unpackTemplate, type RootDisk } from "./new-disks";

/** A typo in the new container's settings must show while the old one is there. */
async function checkSuccessor(old: Container, spec: ContainerSpec, memory: Memory, node: string): Promise<Blueprint> {
  const { op } = old;
  if (spec.adopt) {
    throw new HelperError(
      ExitCode.invalidInput,
      `Container ${old.ctid} was not replaced: there would be nothing left to adopt.`,
      {
        phase: "delete",
        remedy: "Remove `adopt` first.",
      },
    );
  }
  const inventory = await op.cluster.inventory();
  if (spec.settings.ctid !== old.ctid) requireFreeId(inventory, spec.settings.ctid);
  const blank = { ...memory, ready: false, actual: {}, volumes: {}, claims: undefined };
  const blueprint = await prepareBlueprint(op, inventory, node, spec, blank, { guest: old.guest, gets: "all disks" });
  if (spec.__helper.location) await openApp("install", { ...spec, ...scriptsToRun(spec) });
  return blueprint;
}

/**
 * The first half of a replacement. Under the same ID and node the config is swapped in place, since `pct destroy`
 * would drop all that surrounds the container. The create that follows finds it by its marker.
 */
export async function makeWayFor(successor: ContainerSpec, container: Container, state: ContainerState): Promise<void> {
  const { op, ctid, guest } = container;
  requireDeletable(container);
  const keepsId = (successor.settings.ctid ?? ctid) === ctid;
  const isSentAway = successor.node !== undefined && successor.node !== state.__state.requestedNode;
  const elsewhere = successor.node ?? op.session.options.defaultNode ?? container.inventory.localNode;
  const node = keepsId && !isSentAway ? guest.node : elsewhere;
  const blueprint = await checkSuccessor(container, successor, state.__state, node);
  const spared = {
    retired: await checkStorages(container),
    borrowed: borrowedBy(state.__state.claims, state, successor),
  };
  const surroundings = await op.cluster.surroundings(ctid);
  const handSetPool = guest.pool !== undefined && state.pool === undefined ? [`its place in pool ${guest.pool}`] : [];
  const names = [...surroundings.names, ...handSetPool];
  if (keepsId && node !== guest.node && names.length > 0) {
    throw new HelperError(
      ExitCode.invalidInput,
      `Replacing container ${ctid} on another node would lose ${names.join(", ")}.`,
      {
        phase: "delete",
        remedy: "Change `node` in one `pulumi up`, and the rest in the next.",
      },
    );
  }
  if (successor.backupTo !== undefined) await backUp(container, successor.backupTo, "replace");

  if (keepsId && node === guest.node) {
    const disk = await makeRootDisk(container, successor, blueprint).catch((error: unknown) => {
      // A storage that cannot rename a volume leaves only the plain way, which is as good where nothing is lost.
      if (error instanceof HelperError && error.code === ExitCode.storageUnusable && names.length === 0)
        return undefined;
      throw error;
    });
    if (disk) {
      if (successor.pool === undefined && state.pool !== undefined) await container.moveToPool(undefined);
      return swapContainer(container, successor, disk, spared);
    }
  } else await (await unpackTemplate(container, successor, blueprint)).destroy();
  await destroy(container, { ...surroundings, names }, spared);
}

/** In one step the config becomes that of a new container, with the old disks detached. */
async function swapContainer(container: Container, spec: ContainerSpec, disk: RootDisk, spared: Spared): Promise<void> {
  const { ctid, token } = container;
  await container.shutDown();
  requireDeletable(container);
  const { config } = container.guest;
  const old = disksIn(config).filter(
    (one) => one.storage !== undefined && one.slot !== disk.waitsAt && !isSpared(spared, one),
  );
  const marker: Marker = {
    ...markerFor(spec, ctid, randomBytes(12).toString("hex")),
    stage: "replacing",
    replaces: token,
  };
  const swap = editConfig(ctid, {
    expect: [[disk.waitsAt, disk.id]],
    expectStopped: true,
    startOver: { notes: formatMarker(marker) },
    add: [
      ...Object.entries({ ...disk.values, rootfs: `${disk.id},size=${disk.size}` }),
      ...slotsOf(config.current, "net"),
      ...old.map(({ id }, index): RawLine => [`unused${index}`, id]),
    ],
  });
  await container.change((guest) => (guest.config.description.includes(marker.token) ? undefined : swap));
}

/** Deletes the old container's disks, and its interfaces, which gives their SDN addresses back. */
export async function finishReplacement(container: Container, marker: Marker): Promise<void> {
  const { ctid, op } = container;
  const keysOf = (kind: "unused" | "net"): string[] => slotsOf(container.guest.config.values, kind).map(([key]) => key);
  const description = formatMarker({ ...marker, stage: "creating" });
  const finish = (keys: string[]): Promise<void> =>
    container.change(({ config }) =>
      readMarker(config.description, ctid)?.stage === "replacing"
        ? commands.set(ctid, { description }, keys)
        : undefined,
    );
  try {
    await finish([...keysOf("net"), ...keysOf("unused")]);
  } catch (error) {
    if (!(error instanceof HelperError) || error.command === undefined) throw error;
    await finish(keysOf("net"));
    const free = `pct set ${ctid} --delete ${keysOf("unused").join(",")}`;
    op.report.warn(
      `The old disks could not be deleted: ${error.logTail?.at(-1)}\nTo try again, run on node ${container.guest.node}: ${free}`,
    );
  }
  op.cluster.forgetStorages();
}
