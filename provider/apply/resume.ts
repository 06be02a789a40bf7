import { ExitCode, HelperError } from "../errors";
import { requireKnownFormat, type ContainerSpec, type Marker } from "../model";
import { isOn } from "../proxmox";
import { Container } from "./container";
import type { Operation } from "./operation";
import { markerFor } from "./provision";

/** Takes up a container that has this resource's marker: from an interrupted create, or left by `retainOnDelete`. */
export async function resume(op: Operation, spec: ContainerSpec, marker: Marker): Promise<Container> {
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
