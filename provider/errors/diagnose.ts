import { describeExitCode, type ExitCodeCategory } from "./exit-codes";
import { ExitCode } from "./own-codes";
import type { Phase } from "./phase";

/** Any command's status passes through, so the number alone does not say what happened. */
export interface Evidence {
  code: number;
  phase: Phase;
  problem: string;
  command: string | undefined;
  log: string;
}

export interface Meaning {
  explanation: string;
  advice: string;
}

const SSH_FAILED: Meaning = {
  explanation: "SSH connection failed",
  advice: "Check that the host is up and reachable, then try again.",
};
const PROXMOX_FAILED: Meaning = {
  explanation: "Proxmox command failed",
  advice: "Proxmox's own message names the cause; the node's task log may have more.",
};
const OWN_STATUS: Meaning = {
  explanation: "The command's own status",
  advice: "Read the log, and look the code up in the manual of the command that failed.",
};

/** One code may stand for several things, which only the words beside it tell apart. */
const MEANINGS_BY_WORDS: readonly (Meaning & { code: number; sign: RegExp })[] = [
  {
    code: ExitCode.storageUnusable,
    sign: /has no storage "/,
    explanation: "There is no such storage",
    advice: "Name one that the node has.",
  },
  {
    code: ExitCode.notProxmox,
    sign: /was made on another Proxmox host/,
    explanation: "Another host, or one that was reinstalled",
    advice: "Point `helper:host` at the host that has the container.",
  },
  {
    code: ExitCode.promptDeclined,
    sign: /\basks .*`answers`/,
    explanation: "A question needs an answer",
    advice: "Add the answer to `answers`.",
  },
  {
    code: 10,
    sign: /\bno AVX/i,
    explanation: "The CPU lacks AVX",
    advice: "The app needs a node whose CPU has AVX instructions.",
  },
  {
    code: 10,
    sign: /requires a privileged/i,
    explanation: "The app needs a privileged container",
    advice: "Set `unprivileged: false`. That takes a new container.",
  },
  {
    code: 10,
    sign: /abort|declin|external|third.party/i,
    explanation: "An external installer was declined",
    advice: "The app runs a third party's installer. Set `acceptExternalInstaller: true` if you trust it.",
  },
  {
    code: 130,
    sign: /\bDNS\b.*$/,
    explanation: "The installer's DNS check failed",
    advice: "Check the container's DNS servers (`ns`) and its gateway.",
  },
];

/** Categories that mean the same for any program. The others are conventions of the helper scripts. */
const UNIVERSAL: readonly ExitCodeCategory[] = ["shell", "signal", "sysexits", "package-manager", "curl", "unknown"];
const IN_CONTAINER: readonly Phase[] = ["install", "step", "update"];

/** Whether the command starts one of these programs, rather than just naming it. */
const runs = (command: string | undefined, programs: string): boolean =>
  new RegExp(`(^|[;&|(\`])\\s*(\\S*/)?(${programs})(\\s|$)`).test(command ?? "");

function meaningOf255({ phase, command, log }: Evidence): Meaning | undefined {
  if (phase === "connect" || runs(command, "ssh|scp|sftp")) return SSH_FAILED;
  if (/dpkg|\bapt\b/.test(`${command} ${log}`)) return undefined;
  if (runs(command, "pct|pvesh|pveam|pvesm") || !IN_CONTAINER.includes(phase)) return PROXMOX_FAILED;
  return OWN_STATUS;
}

function meaningInContext(evidence: Evidence, category: ExitCodeCategory): Meaning | undefined {
  const { code, phase, problem, command, log } = evidence;
  if (code === 255) return meaningOf255(evidence);
  if (category === "curl") {
    const fromCurl = /curl/.test(command ?? "") || log.includes(`curl: (${code})`);
    return fromCurl || (command === undefined && !IN_CONTAINER.includes(phase)) ? undefined : OWN_STATUS;
  }
  if (phase === "step") {
    const neverRan = code === ExitCode.notRunning && command === undefined;
    return UNIVERSAL.includes(category) || neverRan ? undefined : OWN_STATUS;
  }
  return MEANINGS_BY_WORDS.find((meaning) => meaning.code === code && meaning.sign.test(`${problem}\n${log}`));
}

/** What the code means, given where it came from. */
export function meaningOf(evidence: Evidence): Meaning {
  const listed = describeExitCode(evidence.code);
  return meaningInContext(evidence, listed.category) ?? listed;
}

const CAUSES: readonly { setting: string; sign: RegExp; advice: string }[] = [
  {
    setting: "disk",
    sign: /No space left on device|Disk quota exceeded|\bENOSPC\b|enough free space in \//i,
    advice: "The container's disk is full. Raise `disk`, then try again.",
  },
  {
    setting: "ram",
    sign: /out of memory|\boom[-_ ]kill|Cannot allocate memory|\bMemoryError\b|Killed signal|(^|\d +)Killed( {2}|$)/im,
    advice: "The container ran out of memory. Raise `ram`, then try again.",
  },
  {
    setting: "githubToken",
    sign: /API rate limit exceeded for|github.*(rate.limit|(HTTP|error:?) (403|429))|rate.limit.*github/i,
    advice: "GitHub's rate limit was reached. Set `githubToken`, or wait an hour, then try again.",
  },
];

/** Advice for a cause that shows in a container's log, whatever the code, unless `remedy` already gives it. */
export function adviceFromLog({ phase, log }: Evidence, remedy: string): string | undefined {
  if (!IN_CONTAINER.includes(phase)) return undefined;
  return CAUSES.find(({ setting, sign }) => sign.test(log) && !remedy.includes(`\`${setting}\``))?.advice;
}
