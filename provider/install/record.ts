import { linesOf } from "../proxmox";
import { command, quote } from "../ssh";
import { fingerprint } from "./fingerprint";
import { stepEssence, type Step } from "./tasks/steps";

// A container's record of what was applied inside. It is on the root disk, so it goes back with a snapshot or backup.
// driver.sh writes it, a file for each fact.

export const recordFolder = (token: string): string => `/var/lib/helper-container/${token}`;

export interface InsideRecord {
  /** How far the installer got. */
  app?: "begun" | "finished";
  /** Stands for the value of `installedByHand` when the installer began. */
  byHand?: string;
  /** Stands for the value of `update` when the installer or the updater last finished. */
  update?: string;
  /** An update that has not passed: the value before it, and the snapshot or backup from before it. */
  updating?: { from: string; wayBack?: string };
  /** Stands for the value of `patch` that last passed. */
  patch?: string;
  /** The same as `updating`, for a patch or an upgrade. `from` is the release before it. */
  patching?: { from: string; wayBack?: string };
  /** As /etc/os-release has it. */
  release?: { os: string; version: string };
  addons: string[];
  steps: string[];
  /** When each setting was applied, as a random text: one made of its value would help to guess a password. */
  stamps: Record<string, string>;
  /** Root has SSH keys of ours. Earlier releases left no stamp for those. */
  hasKeys: boolean;
}

/** Each covers all steps up to its own. */
export function stepFingerprints(token: string, steps: readonly Step[]): string[] {
  let chain = token;
  return steps.map((step) => (chain = fingerprint(chain, stepEssence(step))));
}

export const readRecordScript = (token: string): string => `(. /etc/os-release; echo "release $ID $VERSION_ID")
cd ${quote(recordFolder(token))} &&
for name in app by-hand update updating patch patching addons steps stamp.*; do read -r text <"$name" && printf '%s %s\\n' "$name" "$text"; done
! grep -q '^# --- BEGIN helper-container' /root/.ssh/authorized_keys || echo keys`;

/** Root inside can write anything there, so only words of the expected letters count. */
export function parseRecord(text: string): InsideRecord {
  const lines = linesOf(text).filter((line) => /^[\w.:/+ -]+$/.test(line));
  const facts = new Map(
    lines.map((line) => line.split(" ")).map(([name = "", ...words]) => [name, words.filter(Boolean)]),
  );
  const [app] = facts.get("app") ?? [];
  const halfDone = ([from, wayBack]: string[] = []): InsideRecord["updating"] =>
    from === undefined ? undefined : { from, wayBack };
  const [os = "", version] = facts.get("release") ?? [];
  const stamps = [...facts].flatMap(([name, [stamp]]) =>
    name.startsWith("stamp.") && stamp ? [[name.slice(6), stamp]] : [],
  );
  return {
    app: app === "begun" || app === "finished" ? app : undefined,
    byHand: facts.get("by-hand")?.[0],
    update: facts.get("update")?.[0],
    updating: halfDone(facts.get("updating")),
    patch: facts.get("patch")?.[0],
    patching: halfDone(facts.get("patching")),
    release: version === undefined ? undefined : { os, version },
    addons: facts.get("addons") ?? [],
    steps: facts.get("steps") ?? [],
    stamps: Object.fromEntries(stamps) as Record<string, string>,
    hasKeys: facts.has("keys"),
  };
}

/** What the record learns outside a job. */
export interface RecordChange {
  stamps?: Record<string, string>;
  hasUpdatePassed?: true;
  /** A patch or an upgrade has passed. */
  system?: { patch?: string };
}

export function changeRecordScript(token: string, { stamps = {}, hasUpdatePassed, system }: RecordChange): string {
  const folder = recordFolder(token);
  return [
    `umask 077; ${command("mkdir", "-p", folder)}; ${command("cd", folder)}`,
    ...Object.entries(stamps).map(([name, stamp]) => `${command("echo", stamp)} >${quote(`stamp.${name}`)}`),
    ...(hasUpdatePassed ? ["rm -f updating"] : []),
    ...(system?.patch === undefined ? [] : [`${command("echo", system.patch)} >patch`]),
    ...(system ? ["rm -f patching"] : []),
  ].join("\n");
}
