import { command, shippedScript } from "../../ssh";
import { execArgv } from "../commands/commands";

// Scripts for the node that hand their streams to a program inside a container, as `pct enter` and `pct exec` do.

const ROOT = ["HOME=/root", "USER=root", "LOGNAME=root", "LANG=C.UTF-8"];
const LOGIN =
  'SHELL=$(sed -n "s/^root:.*://p" /etc/passwd); [ -x "$SHELL" ] || SHELL=/bin/sh; export SHELL; exec "$SHELL" -l';
const LOG_LINES = 200;

const enter = (ctid: number, ...argv: string[]): string => `exec ${command(...execArgv(ctid, ...ROOT, ...argv))}`;

/** Runs `argv` as it is, in root's home. Without one, root's login shell. `term` is the type of the user's terminal. */
export function shellScript(ctid: number, argv: readonly string[], term?: string): string {
  const script = `cd /root 2>/dev/null; ${argv.length > 0 ? 'exec "$@"' : LOGIN}`;
  return enter(ctid, ...(term ? [`TERM=${term}`] : []), "sh", "-c", script, "sh", ...argv);
}

/** With `follow`, it goes on until its standard input ends. */
export function appLogScript(ctid: number, follow: boolean): string {
  const call = command("app_log", LOG_LINES, ...(follow ? ["follow"] : []));
  return enter(ctid, "sh", "-c", `${shippedScript("proxmox/guest/app-log.sh")}\n${call}`);
}
