import { makeBaseScript, type BaseOrder } from "../../proxmox";
import type { Settings } from "../../settings";
import { shippedScript } from "../../ssh";
import { fingerprint } from "../fingerprint";
import { guestSetupTask, proxyEnv } from "../tasks/guest-setup";
import { jobScript, RECEIVER, type Job } from "../jobs/job-script";
import type { JobReport } from "../jobs/logs";
import { runDetached, type JobWatcher, type LogTarget } from "../jobs/run-job";
import { basePackagesTask } from "../upstream";

const UPGRADE_SECONDS = 3600;

/** The systems that the recipe is written for. */
export const canHaveBase = (os: string | undefined): boolean => os === "debian" || os === "ubuntu";

const upgrade = (): string => shippedScript("install/base/upgrade-base.sh");
const archive = (): string => shippedScript("install/base/archive-base.sh");

/** Another template or another recipe makes another base. */
export const baseKey = (template: string): string =>
  fingerprint(template, basePackagesTask("").script, upgrade(), archive()).slice(0, 12);

/** The base goes to the network as the app would, and the last task takes that out of it again. */
function baseJob({ httpProxy, httpNoProxy, aptCacher, aptCacherIp }: Partial<Settings>): Job {
  const way = { httpProxy, httpNoProxy, aptCacher, aptCacherIp };
  const host = { timezone: "", authorities: {} };
  const env = proxyEnv(way);
  return {
    recordId: "base",
    env,
    setup: guestSetupTask(way, ["httpProxy"], host),
    chores: [
      basePackagesTask("base packages"),
      { title: "upgrading", script: upgrade(), env, timeoutSeconds: UPGRADE_SECONDS },
      guestSetupTask({}, ["httpProxy"], host),
    ],
  };
}

/** Gives nothing if another run is making a base on this node. */
export function runBaseJob(
  order: Omit<BaseOrder, "prepare" | "archive">,
  settings: Partial<Settings>,
  secrets: readonly string[],
  target: LogTarget,
  watcher: JobWatcher,
): Promise<JobReport | undefined> {
  const input = (nonce: string): string => {
    const prepare = { script: RECEIVER, input: jobScript(baseJob(settings), nonce, target.seconds) };
    return `report() { printf '\\n${nonce} %s=%s\\n' "$1" "$2"; }\n${makeBaseScript({ ...order, prepare, archive: archive() })}`;
  };
  const argv = ["bash", "-c", 'script=$(cat); exec </dev/null; eval "$script"'];
  return runDetached({ argv, input, secrets }, target, watcher);
}
