import { HelperError } from "../../errors";
import { claimLostAndFound, commands, editConfig, fillVolume, linesOf, shiftOwners } from "../../proxmox";
import { command } from "../../ssh";
import type { Performers } from "../performer";
import { makeDisks } from "./new-disks";

type Kinds = "growDisk" | "moveDisk" | "fillVolume" | "shiftOwners" | "prepareVolumes" | "makeDisks" | "swapDisks";

export const VOLUMES: Performers<Kinds> = {
  growDisk: (container, { slot, gib, sizeBefore }) =>
    container.run(commands.resize(container.ctid, slot, gib, sizeBefore)),
  moveDisk: (container, { slot, storage }) => container.run(commands.moveVolume(container.ctid, slot, storage)),
  fillVolume: (container, { path, staging, edit }) => container.run(fillVolume(container.ctid, path, staging, edit)),
  shiftOwners: (container, { paths, shifts, edit }) => container.run(shiftOwners(container.ctid, paths, shifts, edit)),
  makeDisks,
  swapDisks: (container, { edit, detached }) =>
    container.change(editConfig(container.ctid, edit), ({ config }) =>
      detached.every(([slot, id]) => config.values[slot] === id),
    ),
  async prepareVolumes(container, { paths, owners }) {
    const claim =
      paths.length > 0
        ? await container.attempt(claimLostAndFound(container.ctid, container.guest.runtime?.pid ?? 0, paths))
        : undefined;
    if (claim?.failure) throw claim.toError();
    const calls = Object.entries(owners).map(([path, owner]) => command("chown", owner, path));
    const { status = 0, stderr = "" } = calls.length > 0 ? await container.runScript(calls.join("\n"), 60) : {};
    if (status !== 0)
      throw new HelperError(status, "A volume could not be given its `owner`.", {
        phase: "update",
        logTail: linesOf(stderr),
      });
  },
};
