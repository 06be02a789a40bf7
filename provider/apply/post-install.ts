import { whereaboutsOf, type ContainerSpec } from "../model";
import { parseVolume, postInstallCommand, postInstallLog } from "../proxmox";
import type { Container } from "./container";

/** Runs the `postInstall` hook as upstream does: on the node, once, and with only a warning if it fails. */
export async function runPostInstall(container: Container, spec: ContainerSpec): Promise<void> {
  const { postInstall, sdnVnet, brg } = spec.settings;
  if (postInstall === undefined) return;
  container.op.report.status(`running ${postInstall} on the node`);
  const { ctid, ip = "", hostname } = whereaboutsOf(container.guest, spec);
  const { name = container.op.owner.resource, nsapp = name } = spec.__helper.app ?? {};
  const storage = parseVolume(container.guest.config.values.rootfs).storage ?? "";
  const env = {
    APP: name,
    NSAPP: nsapp,
    CTID: String(ctid),
    IP: ip,
    HN: hostname,
    STORAGE: storage,
    BRG: sdnVnet ?? brg ?? "",
  };
  const outcome = await container.attempt(() => postInstallCommand(ctid, postInstall, env));
  if (outcome?.failure)
    container.op.report.warn(`The post-install hook failed. Its output is in ${postInstallLog(ctid)} on the node.`);
}
