import { HelperError } from "../../errors";
import { changeRecordScript, parseRecord, readRecordScript, type InsideRecord } from "../../install";
import { whereaboutsOf } from "../../model";
import type { SoftwareAction } from "../../plan";
import { linesOf, parseVolume, postInstallCommand, postInstallLog } from "../../proxmox";
import type { Container } from "../container/container";
import type { Performers } from "../performer";
import { capture, readAppVersion } from "./captured-values";
import { checkHealth } from "./health";
import { awaitJob, runJob } from "./job";

/** Nothing unless the container runs and answers. */
export async function readRecord(container: Container, token: string): Promise<InsideRecord | undefined> {
  const text = await container.look(readRecordScript(token), 1024 * 1024);
  return text === undefined ? undefined : parseRecord(text);
}

export const SOFTWARE: Performers<SoftwareAction["kind"]> = {
  awaitJob,
  runJob,
  readRecord: (container, _, { memory }) => readRecord(container, memory.token),
  async changeRecord(container, { change }, { memory }) {
    const { status, stderr } = await container.runScript(changeRecordScript(memory.token, change), 60);
    if (status !== 0)
      throw new HelperError(status, "The container's record of what is done could not be written.", {
        phase: "update",
        logTail: linesOf(stderr),
      });
  },
  checkHealth: (container, _, { desired }) => checkHealth(container, desired.spec),
  readAppVersion: (container, _, { desired }) => readAppVersion(container, desired.spec, desired.stored?.appVersion),
  capture: (container, _, { desired }) => capture(container, desired.spec),

  /** As upstream runs it: on the node, once, and with only a warning if it fails. */
  async postInstall(container, _, { desired: { spec } }) {
    const { op, guest } = container;
    const { postInstall = "", sdnVnet, brg } = spec.settings;
    op.report.status(`running ${postInstall} on the node`);
    const { ctid, ip = "", hostname } = whereaboutsOf(guest, spec);
    const { name = op.owner.resource, nsapp = name } = spec.__helper.app ?? {};
    const storage = parseVolume(guest.config.values.rootfs).storage ?? "";
    const env = {
      APP: name,
      NSAPP: nsapp,
      CTID: String(ctid),
      IP: ip,
      HN: hostname,
      STORAGE: storage,
      BRG: sdnVnet ?? brg ?? "",
    };
    if ((await container.run(postInstallCommand(ctid, postInstall, env))).failure)
      op.report.warn(`The post-install hook failed. Its output is in ${postInstallLog(ctid)} on the node.`);
  },
};
