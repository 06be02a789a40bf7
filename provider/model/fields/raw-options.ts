import * as z from "zod/mini";
import type { RawLine } from "../../proxmox";
import { distinct } from "../config/what-we-wrote";
import { AT_START, cost, IN_PLACE, NOTED } from "../cost";
import { isSecret } from "../stored/secret-paths";
import { listOrAbsent, valuesOf } from "./config-options";
import type { Field, List, Property } from "./definition";
import { expressible, input, list, optional, text } from "./schemas";

// Raw `lxc.*` lines, and the options of `pct` that have no argument.

/** Proxmox drops any other line when it next writes the config. */
const LXC_KEY = new RegExp(
  `^lxc\\.(${[
    "apparmor\\.(profile|allow_incomplete|allow_nesting|raw)|selinux\\.context|include|arch|autodev|kmsg|group",
    "signal\\.(halt|reboot|stop)|init\\.(cmd|cwd|uid|gid|groups)|(pty|tty)\\.max|console\\.(logfile|path)|devtty\\.dir",
    "mount\\.(fstab|entry|auto)|cap\\.(drop|keep)|seccomp\\.(profile|notify\\.(proxy|cookie))|log\\.(level|file)",
    "hook\\.(autodev|pre-start|pre-mount|mount|start|stop|post-stop|clone|destroy|version)|start\\.(auto|delay|order)",
    "environment(\\.(runtime|hooks))?|(cgroup2?|prlimit|net)\\..+",
    "sysctl\\.(fs\\.mqueue|kernel\\.(msg(max|mnb|mni)|sem|shm(all|max|mni|_rmid_forced)))",
  ].join("|")})$`,
);

export const lineOf = ([key, value]: RawLine): string => `${key}: ${value}`.trim();

export function parseLine(line: string): RawLine {
  const [, key = "", value = ""] = /^\s*([\w.-]+)\s*[:=]\s*(.*?)\s*$/.exec(line) ?? [];
  return [key, value];
}

export const isSameLine = (a: string, b: string): boolean => a.replace(/\s+/g, " ") === b.replace(/\s+/g, " ");

function problemWithLine(line: string): string | undefined {
  const [key] = parseLine(line);
  if (key === "lxc.idmap") return "lxc.idmap has an argument: use `idmap`";
  if (key === "lxc.uts.name") return "lxc.uts.name has a setting: use `vars.hostname`";
  if (key.startsWith("lxc.rootfs.")) return "the root disk is not for `lxc` to change";
  if (LXC_KEY.test(key)) return undefined;
  return key.startsWith("lxc.")
    ? `Proxmox does not know ${key}`
    : 'expected a line such as "lxc.cgroup2.devices.allow: c 188:* rwm"';
}

const line = z.pipe(
  text(/^[^\p{Cc}\u2028\u2029]*$/u, "expected one line of text"),
  z.transform((given, context) => {
    const message = problemWithLine(given);
    if (message) context.issues.push({ code: "custom", message, input: given });
    return lineOf(parseLine(given));
  }),
);

/** plan/config/raw-lines.ts writes them. */
export const LXC: Property<string[]> = {
  schema: list(line),
  needsPreflight: true,
  toInput: (lines) => (Array.isArray(lines) ? listOrAbsent(distinct(lines)) : lines),
  read({ guest, spec, memory, readsAll }) {
    const present = guest.config.raw.map(lineOf);
    if (readsAll) return listOrAbsent(distinct(expressible(line, present)));
    return listOrAbsent(
      distinct(spec.lxc, memory.claims?.lines).filter((one) => present.some((other) => isSameLine(one, other))),
    );
  },
  cost({ from = [], to = [], desired, state }) {
    const isOurs = (one: string): boolean => state.__state.claims?.lines?.includes(one) === true;
    const gone = from.filter((one) => !to.includes(one));
    const lines = [
      ...gone.filter(isOurs).map((one) => `- ${one}`),
      ...to.filter((one) => !from.includes(one)).map((one) => `+ ${one}`),
    ];
    if (lines.length === 0)
      return gone.length > 0
        ? cost("live", "a line that we did not write stays on the node")
        : to.some(isOurs)
          ? AT_START
          : NOTED;
    const isHidden = isSecret(desired.__helper, "lxc") || isSecret(state.__helper, "lxc");
    return { ...AT_START, detail: isHidden ? undefined : lines };
  },
  whenUnset: "delete",
  neverPending: true,
  hidesValue: true,
  discover: "always",
};

const LIVE_OPTIONS = ["cpulimit", "cpuunits", "hookscript"];
const KNOWN_OPTIONS = [...LIVE_OPTIONS, "arch", "cmode", "console", "debug", "entrypoint", "ostype", "tty"];
const SYSTEM_OPTIONS = ["arch", "ostype"];

/** What to use instead of each option that has an argument. An empty text: it is not for a program to set. */
const TAKEN: Record<string, string> = {
  ...Object.fromEntries(
    ["hostname", "tags", "searchdomain", "timezone", "protection", "unprivileged"].map((key) => [key, `vars.${key}`]),
  ),
  ...Object.fromEntries(["swap", "startup", "description", "pool"].map((key) => [key, key])),
  ...Object.fromEntries(
    ["lock", "template", "delete", "revert", "digest", "vmid", "parent", "snaptime", "unused"].map((key) => [key, ""]),
  ),
  ...{
    cores: "vars.cpu",
    memory: "vars.ram",
    nameserver: "vars.ns",
    rootfs: "vars.disk",
    features: "vars.nesting and its kin",
  },
  ...{ onboot: "onBoot", mp: "mounts", dev: "devices", net: "networks", env: "lxc" },
};

function problemWithOption(key: string): string | undefined {
  if (!/^[a-z][a-z0-9_]*$/.test(key)) return "is no name of an option of `pct`";
  const name = key.replace(/\d+$/, "");
  if (Object.hasOwn(TAKEN, name))
    return TAKEN[name]
      ? `has an argument: use \`${key === "net0" ? "vars.net" : TAKEN[name]}\``
      : "is not for a program to set";
  // pct takes the start of a name for the whole.
  const whole = [...Object.keys(TAKEN), ...KNOWN_OPTIONS].find((other) => other !== key && other.startsWith(key));
  return whole && `is only the start of a name, such as ${whole}`;
}

const optionValue = z.pipe(
  z.union(
    [z.boolean(), z.number(), text(/^(?!\s)[^\p{Cc}\u2028\u2029]+(?<!\s)$/u, "")],
    "expected true, false, a number, or one line of text",
  ),
  z.transform((value) => String(typeof value === "boolean" ? Number(value) : value)),
);

const option = (key: string): Field<string> => ({
  read: (view) => valuesOf(view)[key],
  write: (draft, value, { claims }) => draft.set(key, value ?? claims?.formerOptions?.[key] ?? draft.values[key]),
  cost({ to, state }) {
    const former = state.__state.claims?.formerOptions?.[key];
    if (to === undefined && former === undefined) return cost("live", "it stays on the node, since we did not set it");
    const how = LIVE_OPTIONS.includes(key) ? IN_PLACE : AT_START;
    return to === undefined && former ? { ...how, why: `it goes back to ${former}, and ${how.why}` } : how;
  },
  whenUnset: "delete",
});

export const OPTIONS: List<Record<string, string>, string> = {
  schema: optional(
    z.record(z.string(), input(optionValue), "expected an object").check(({ value, issues }) => {
      for (const key of Object.keys(value)) {
        const message = problemWithOption(key);
        if (message) issues.push({ code: "custom", message, input: key, path: [key] });
      }
    }),
  ),
  toInput: (given) => (Object.keys(given ?? {}).length > 0 ? given : undefined),
  entry: option,
  discover: (view) =>
    Object.fromEntries(
      Object.entries(valuesOf(view)).filter(
        ([key, value]) =>
          KNOWN_OPTIONS.includes(key) && !SYSTEM_OPTIONS.includes(key) && optionValue.safeParse(value).success,
      ),
    ),
};
