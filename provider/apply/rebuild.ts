import { ExitCode, HelperError } from "../errors";
import { remember, type ContainerSpec, type Memory } from "../model";
import { commands, parseConfig, slotsOf, type GuestConfig } from "../proxmox";
import { prepareBlueprint } from "./blueprint";
import type { Container } from "./container";
import { provision } from "./provision";

const volumeSlots = ({ current, values }: GuestConfig): string[] =>
  [...slotsOf({ ...current, ...values }, "mp"), ...slotsOf(current, "unused")].map(([slot]) => slot);

/**
 * Gives a container whose first installer broke off a fresh root disk, since installers are not safe to run twice.
 * It keeps its ID, MACs, notes, devices and mounts with their data.
 */
export async function rebuild(container: Container, spec: ContainerSpec, memory: Memory): Promise<void> {
  const { op, ctid } = container;
  const { snapshots } = container.guest.config;
  if (snapshots.length > 0) {
    throw new HelperError(
      ExitCode.snapshot,
      "The installer broke off, and a rebuild would delete the container's snapshots.",
      {
        phase: "install",
        remedy: `Delete them (${snapshots.join(", ")}), then run \`pulumi up\` again.`,
      },
    );
  }
  // The old container stays until all that the new one needs is known to be there.
  const blueprint = await prepareBlueprint(op, container.inventory, container.guest.node, spec, memory, {
    guest: container.guest,
  });
  op.report.info("The installer broke off earlier. Rebuilding the root disk to run it again; mounts keep their data.");
  await container.shutDown();
  const { config } = container.guest;
  Object.assign(memory, remember(memory, container.guest));
  await container.liftProtection();
  // Destroy deletes every volume that the config names.
  await container.change((guest) => {
    const removeKeys = volumeSlots(guest.config);
    return removeKeys.length > 0 ? commands.editConfig(ctid, { removeKeys }) : undefined;
  });
  op.session.reserved.add(ctid);
  await container.destroy({ purge: false });

  const values = Object.fromEntries((["net", "dev", "mp"] as const).flatMap((kind) => slotsOf(config.values, kind)));
  const kept = { ...parseConfig([]), description: config.description, values };
  const fresh = await provision(op, container.inventory, { spec, blueprint, token: memory.token, ctid, kept });
  container.inventory = fresh.inventory;
  container.guest = fresh.guest;
  const unused = slotsOf(config.current, "unused").filter(
    ([, id]) => !Object.values(container.guest.config.values).some((value) => value.startsWith(`${id},`)),
  );
  await container.change(({ config: now }) => {
    const isRestored = now.raw.length >= config.raw.length && unused.every(([key]) => key in now.values);
    return isRestored ? undefined : commands.editConfig(ctid, { add: [...unused, ...config.raw] });
  });
}
