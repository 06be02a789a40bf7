import { splitLines } from "./decode";
import { dangerIn, isEmpty, isSecretValue, readValue } from "../entry";
import { error, settingsError, settle, sortFindings, warning, type Finding } from "../findings";
import { keyOfFile, suggestKey } from "../keys/key-names";
import { SETTING_KEYS, settingOf, type SettingKey } from "../keys/keys";
import { isSecretVariable } from "../keys/own-keys";
import { readOneLiner, type ShellAssignment } from "./one-liner";
import { readVarsLayer } from "./parse";
import { findOneLiner, isBlankOrComment, isLegacyConf, parseAssignment } from "./syntax";
import type { SettingValue } from "../types";
import { whyNotWritable } from "./write";

/** Settings from elsewhere, fit to be written to a `.vars` file. */
export interface Converted {
  values: Map<SettingKey, SettingValue>;
  /** Left out of `values`. */
  secrets: SettingKey[];
  warnings: string[];
  /** The app that a one-liner installs. */
  slug?: string;
  /** For a `.vars` file: its text with its comments, without secrets and without the lines that would be dropped. */
  text?: string;
  /** The invalid values that `text` still holds. */
  invalid?: string[];
  /** Where `text` has the app's own variables. */
  ownLines?: string[];
}

const LEGACY_KEYS = new Map<string, SettingKey>(
  Object.entries({
    CT_TYPE: "unprivileged",
    CT_ID: "ctid",
    DISK_SIZE: "disk",
    CORE_COUNT: "cpu",
    RAM_SIZE: "ram",
    HN: "hostname",
    BRG: "brg",
    NET: "net",
    GATE: "gateway",
    IPV6_METHOD: "ipv6Method",
    IPV6_ADDR: "ipv6Static",
    IPV6_GATE: "ipv6Gateway",
    APT_CACHER: "aptCacher",
    APT_CACHER_IP: "aptCacherIp",
    PW: "pw",
    MTU: "mtu",
    SD: "searchdomain",
    NS: "ns",
    MAC: "mac",
    VLAN: "vlan",
    TAGS: "tags",
    SSH: "ssh",
    SSH_AUTHORIZED_KEY: "sshAuthorizedKey",
    VERB: "verbose",
    VERBOSE: "verbose",
    ENABLE_FUSE: "fuse",
    ENABLE_TUN: "tun",
  } as const),
);

function convertAssignments(
  assignments: ShellAssignment[],
  keyOf: (name: string) => SettingKey | undefined,
  file: string,
): Converted {
  const values = new Map<SettingKey, SettingValue>();
  const secrets = new Set<SettingKey>();
  const findings: Finding[] = [];
  for (const { name, value: raw, line } of assignments) {
    const where = `${file}:${line}: ${name}`;
    const key = keyOf(name);
    if (!key) findings.push(warning(`${where} is no setting, and is left out.${suggestKey(name, "file")}`));
    else if (raw !== undefined && isEmpty(key, raw)) continue;
    else if (isSecretValue(key, raw)) secrets.add(key);
    else if (raw === undefined)
      findings.push(warning(`${where} needs a shell to work out its value, and is left out.`));
    else {
      const { value, problem } = readValue(key, raw, where);
      const why = value === undefined ? undefined : whyNotWritable(key, value);
      if (problem) findings.push(error(problem));
      else if (why) findings.push(warning(`${where} ${why}, and is left out. Set it in the program's vars.`));
      else if (value !== undefined) values.set(key, value);
    }
  }
  return { values, secrets: [...secrets], warnings: settle(findings, file) };
}

function convertLegacy(lines: string[], file: string): Converted {
  const assignments = lines.flatMap((text, index): ShellAssignment[] => {
    const { name, value = "" } = parseAssignment(text) ?? {};
    if (name === undefined || value === "" || value === "none") return [];
    if (name !== "DISABLEIP6") return [{ name, value, line: index + 1 }];
    return value === "yes" ? [{ name: "IPV6_METHOD", value: "disable", line: index + 1 }] : [];
  });
  const converted = convertAssignments(assignments, (name) => LEGACY_KEYS.get(name), file);
  // The old format switched the cacher on by naming it.
  const { values } = converted;
  if (values.has("aptCacherIp") && !values.has("aptCacher")) values.set("aptCacher", true);
  return converted;
}

function convertVarsFile(text: string, file: string, ownKeys: readonly string[]): Converted {
  const { entries, findings, appVars = {} } = readVarsLayer(text, file, "default-file", ownKeys);
  settle(findings, file);
  const ownLines = new Map<number | undefined, string>();
  for (const [name, { value, source }] of Object.entries(appVars)) {
    const where = `${file}:${source.line}: ${name}`;
    if (!isSecretVariable(name, value)) ownLines.set(source.line, where);
    else findings.push(warning(`${where} is a secret, and is left out. Set it in the program's \`env\`.`));
  }
  const secrets = new Set<SettingKey>();
  const lines = splitLines(text).flatMap((line, index) => {
    const isComment = isBlankOrComment(line);
    const { key, value } = parseAssignment(line.replace(/^[\s#]*/, "")) ?? {};
    if (key && value && isSecretValue(key, value)) {
      if (!isComment) secrets.add(key);
      return [`# ${settingOf(key).fileKey}=`];
    }
    return isComment || ownLines.has(index + 1) || (key && !dangerIn(key, value)) ? [line] : [];
  });
  const values = new Map<SettingKey, SettingValue>();
  const invalid: string[] = [];
  for (const key of SETTING_KEYS) {
    const { value, problem, secret } = entries[key] ?? {};
    if (problem && !secret) invalid.push(problem);
    if (value !== undefined && !whyNotWritable(key, value)) values.set(key, value);
  }
  return {
    values,
    secrets: [...secrets],
    warnings: sortFindings(findings).warnings,
    text: lines.join("\n"),
    invalid,
    ownLines: [...ownLines.values()],
  };
}

/** Reads a `.vars` file, a shell one-liner or an old `.conf`, whichever `text` is. */
export function convertSettings(text: string, file: string, ownKeys: readonly string[] = []): Converted {
  const lines = splitLines(text);
  if (isLegacyConf(lines)) return convertLegacy(lines, file);
  const runsScript = lines.some((line) => !isBlankOrComment(line) && /\/ct\/[\w.-]+\.sh\b/.test(line));
  if (!runsScript && findOneLiner(lines) < 0) return convertVarsFile(text, file, ownKeys);
  const { assignments, slug } = readOneLiner(text, file);
  if (assignments.length === 0) {
    throw settingsError(
      `The command in ${file} sets no var_ variable.`,
      "Such an app needs no file: name it as `app`.",
    );
  }
  return { ...convertAssignments(assignments, keyOfFile, file), slug };
}
