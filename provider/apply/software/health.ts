import { appUrl } from "../../catalog";
import { ExitCode, HelperError } from "../../errors";
import { addressOf, liveAddresses, type ContainerSpec } from "../../model";
import { hints, linesOf, probe } from "../../proxmox";
import type { Container } from "../container/container";

/** For one run of a check's script, unless the check has `timeoutSeconds`. */
const SCRIPT_SECONDS = 120;
/** Upstream prints `http://` before these too, and a DNS server waits in silence for the rest of such a request. */
const DNS_PORTS = [53, 5335];
const FAILED_UNITS =
  "systemctl list-units --type=service --state=failed,auto-restart --plain --no-legend | cut -d ' ' -f 1; rc-status --crashed";

interface Check {
  subject: string;
  /** Why it does not pass; nothing if it does. */
  ask(): Promise<string[] | undefined>;
}

export function checkOf(
  container: Pick<Container, "guest" | "shell" | "runScript">,
  spec: ContainerSpec,
): Check | undefined {
  const { port, run, timeoutSeconds = SCRIPT_SECONDS } = typeof spec.healthCheck === "object" ? spec.healthCheck : {};
  if (run !== undefined) {
    const ask = async (): Promise<string[] | undefined> => {
      const { status, stdout, stderr, isTimedOut } = await container.runScript(run, timeoutSeconds);
      const end = isTimedOut ? "It did not end in time." : `It ended with status ${status}.`;
      return status === 0 ? undefined : [...linesOf(`${stdout}\n${stderr}`), end];
    };
    return { subject: "The health check did not pass", ask };
  }
  const address = port === undefined ? addressOf(spec) : { scheme: "tcp", port };
  if (!address) return undefined;
  const { ipv4, ipv6 } = liveAddresses(container.guest);
  const isDns = DNS_PORTS.includes(address.port ?? 0);
  const url = appUrl(isDns ? { scheme: "tcp", port: address.port } : address, ipv4 ?? ipv6 ?? "127.0.0.1");
  const ask = async (): Promise<string[] | undefined> => {
    const { runtime } = container.guest;
    const silence = runtime
      ? await probe(container.shell, runtime.pid, url, !spec.healthCheck)
      : "The container is not running.";
    return silence === undefined ? undefined : [silence];
  };
  return { subject: `${url} did not answer`, ask };
}

/** Waits for the program's health check, and throws if it does not pass. Without one, a silent app is a warning. */
export async function checkHealth(container: Container, spec: ContainerSpec): Promise<void> {
  const { healthCheck, app } = spec;
  const { op, ctid } = container;
  if (healthCheck === false || (healthCheck === undefined && app === undefined)) return;
  const given = typeof healthCheck === "object" ? healthCheck.timeoutSeconds : undefined;
  const seconds = given ?? op.session.patience[healthCheck ? "health" : "silence"];
  const check = checkOf(container, spec);
  if (!check) return;

  let why = await check.ask();
  if (why) op.report.status("waiting for the app to answer");
  if (!why || (await op.poll("health", seconds, async () => !(why = await check.ask())))) return;
  const units = linesOf((await container.look(FAILED_UNITS)) ?? "").slice(0, 20);
  const advice = units[0]
    ? `Failed services: ${units.join(", ")}. To see why, run on node ${container.guest.node}: ${hints.journal(ctid, units[0].trim())}`
    : "No service has failed, so it may be slow, listen elsewhere, or wait for a step by hand.";
  const problem = `${check.subject} in ${seconds} s.`;
  if (healthCheck)
    throw new HelperError(ExitCode.unhealthy, problem, { phase: "health", logTail: why, remedy: advice });
  op.report.warn(
    `${problem} ${advice}\n\`healthCheck\` makes this a failure, checks something else, or with \`false\` ends this warning.`,
  );
}
