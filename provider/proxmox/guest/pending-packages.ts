import { shippedScript, type Shell } from "../../ssh";
import { runInside } from "./inside";

const SECONDS = 90;
const REASONS = new Map([
  ["full", "it has no room for the lists of packages"],
  ["lists", "it could not fetch the lists of packages"],
  ["broken", "apt cannot plan an upgrade"],
  ["manager", "it has neither apt nor apk"],
]);

/** `security` are among `all`. apk does not tell which those are. */
export type PendingPackages = { all: number; security?: number } | { whyUnknown: string };

export function parsePending(text: string): PendingPackages {
  const [, all, security] = /^pending (\d{1,6})(?: (\d{1,6}))?$/m.exec(text) ?? [];
  if (all !== undefined) return { all: Number(all), security: security === undefined ? undefined : Number(security) };
  return { whyUnknown: REASONS.get(/^unknown (\w+)$/m.exec(text)?.[1] ?? "") ?? "it did not answer in time" };
}

/** By today's lists, and without changing the container. `guard` must pass first. */
export async function readPendingPackages(shell: Shell, guard: string, ctid: number): Promise<PendingPackages> {
  const script = shippedScript("proxmox/guest/pending-packages.sh");
  return parsePending((await runInside(shell, guard, { ctid, script, mostBytes: 1024 }, SECONDS)).stdout.toString());
}
