// What `status` and `outdated` both read in a running container.
import { readAppVersion } from "../../apply/software/captured-values";
import { lookInside } from "../../proxmox";
import { unlessTooSlow } from "../../proxmox/guest/side-by-side";
import { OS_SCRIPT, parseOs } from "../../proxmox/guest/vital-signs";
import type { Found } from "./host";
import type { Subject } from "./subjects";

export interface Inside {
  os?: { id: string; version?: string };
  appVersion?: string;
  /** What the caller's own script printed. */
  text: string;
}

/** Nothing for a container that does not answer. */
export async function readInside({ shell, guest }: Found, { spec }: Subject, script = ""): Promise<Inside | undefined> {
  const look = async (script: string): Promise<string | undefined> =>
    (await lookInside(shell, [{ ctid: guest.ctid, script, mostBytes: 64 * 1024 }]).catch(unlessTooSlow))?.[0];
  const [text, appVersion] = await Promise.all([look(`${OS_SCRIPT}\n${script}`), readAppVersion({ look }, spec)]);
  return text === undefined ? undefined : { os: parseOs(text), appVersion, text };
}

export const describeOs = (os: Inside["os"]): string | null =>
  os ? [os.id, os.version].filter(Boolean).join(" ") : null;
