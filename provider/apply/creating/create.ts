import { markerStart, sameOwner, withMarker } from "../../model";
import { allMarkers, type ActionOf } from "../../plan";
import { commands, type ConfigValues, type NodeCommand } from "../../proxmox";
import type { Performers } from "../performer";
import { prepareBase } from "./base";
import { claimId } from "./claim-id";

export const fillCommand = (
  ctid: number,
  { source }: Pick<ActionOf<"create">, "source">,
  options: ConfigValues,
): NodeCommand =>
  source.archive === undefined
    ? commands.create(ctid, source.template, options)
    : commands.restore(ctid, source.archive, options);

export const CREATE: Performers<"downloadTemplate" | "prepareBase" | "create"> = {
  downloadTemplate: ({ op, inventory }, { node, storage, wish }) => op.cluster.download(inventory, node, storage, wish),
  prepareBase,
  async create(container, action) {
    const { node, id, options, marker, notes, description } = action;
    await claimId(container, {
      node,
      id,
      command(ctid, inventory) {
        const command = fillCommand(ctid, action, {
          ...options,
          description: withMarker(notes, { ...marker, ctid }, description),
        });
        // Skipped if a container has our marker by then: a provider whose CLI was killed lives on, and may make it.
        // But a clone of an earlier container has a void marker, which the node's simple check would take for ours.
        const hasClone = allMarkers(inventory).some(([, copied]) => sameOwner(copied, marker));
        return hasClone ? command : commands.unlessAnyMarked(markerStart(marker), command);
      },
      find: (inventory) =>
        allMarkers(inventory).find(([ctid, found]) => ctid === found.ctid && sameOwner(found, marker))?.[1],
    });
  },
};
