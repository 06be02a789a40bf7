import type { Addon } from "../../../catalog/addons/addon";
import { shippedScript } from "../../../ssh/shipped-script";
import type { Task } from "../../tasks/task";

const VPN_SECONDS = 30 * 60;

const part = (name: string): string => shippedScript(`install/upstream/addons/${name}.sh`);

/** The key goes in a file in memory: a variable would be handed down to the package's scripts and its daemon. */
export function vpnTask(name: string, own: NonNullable<Addon["own"]>, env: Record<string, string>): Task {
  const key = env[own.keyVariable]?.trim();
  return {
    title: `installer of the add-on ${name}`,
    script: part("vpn") + part(name),
    env: Object.fromEntries(Object.entries(env).filter(([variable]) => own.variables.includes(variable))),
    files: key ? { key } : {},
    timeoutSeconds: VPN_SECONDS,
  };
}
