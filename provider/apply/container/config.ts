import { allowIds, commands, editBackupJobs, editConfig, runCommand } from "../../proxmox";
import type { Performers } from "../performer";
import { writeFinalMarker, rewriteMarker } from "./final-marker";

type Kinds =
  | "awaitUnlock"
  | "setOptions"
  | "cancelPending"
  | "editConfig"
  | "writeMarker"
  | "writeFinalMarker"
  | "setPool"
  | "editBackupJobs"
  | "allowIds";

export const CONFIG: Performers<Kinds> = {
  awaitUnlock: (container) => container.untilUnlocked(),
  setOptions: (container, { set, remove }) => container.run(commands.set(container.ctid, set, remove)),
  cancelPending: (container, { keys }) => container.run(commands.cancelPending(container.ctid, keys)),
  editConfig: (container, { edit }) => container.run(editConfig(container.ctid, edit)),
  setPool: (container, { pool, isMember }) => container.run(commands.setPoolMember(pool, container.ctid, isMember)),
  async editBackupJobs(container, { edit }) {
    const { op, ctid, inventory, sight } = container;
    const command = editBackupJobs(ctid, edit);
    if (sight.guest) return container.run(command);
    const outcome = await runCommand(container.shellOn(inventory.localNode), op.logs.build, command);
    await container.tryReload();
    return outcome;
  },
  writeMarker(container, { marker, node, stored }) {
    const command = rewriteMarker(stored, marker);
    return marker.ctid === container.ctid
      ? container.run(command)
      : runCommand(container.shellOn(node), container.op.logs.build, command);
  },
  writeFinalMarker,
  async allowIds(container, { node, exceptions }) {
    const ids = exceptions.map(({ type, hostId, count }) => ({ type, first: hostId, count }));
    const outcome = await runCommand(container.shellOn(node), container.op.logs.build, allowIds(ids));
    if (outcome.failure) throw outcome.toError();
    if (outcome.output.trim() !== "")
      container.op.report.info(outcome.output.trim().replace(/$/gm, ` on node ${node}`));
  },
};
