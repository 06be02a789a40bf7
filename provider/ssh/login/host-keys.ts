import { createHash, createHmac } from "node:crypto";
import { ExitCode, HelperError } from "../../errors";
import { addressOf, type Endpoint, STALE_CONFIG_NOTE } from "../hosts/endpoint";
import { readOptional } from "../hosts/user-config";

export interface HostKey {
  fingerprint: string;
  /** Unknown where only the fingerprint was given. */
  type?: string;
  /** The file and line that hold it. */
  place?: string;
}

/** The keys that a host may show, and those that it must not. */
export interface Trust {
  trusted: HostKey[];
  revoked: HostKey[];
}

/** The type that a key in SSH's wire format names, if it is whole enough to name one. */
export function typeOfKey(key: Buffer): string | undefined {
  const end = key.length > 4 ? 4 + key.readUInt32BE(0) : Infinity;
  return end < key.length ? key.toString("latin1", 4, end) : undefined;
}

function fingerprintOf(key: Buffer): string {
  return `SHA256:${createHash("sha256").update(key).digest("base64").replace(/=+$/, "")}`;
}

function publicKeyIn(words: string[]): HostKey | undefined {
  for (const [index, type] of words.entries()) {
    const key = Buffer.from(words[index + 1] ?? "", "base64");
    if (typeOfKey(key) === type) return { type, fingerprint: fingerprintOf(key) };
  }
  return undefined;
}

/** Reads lines of a .pub file, of ssh-keyscan or of `ssh-keygen -l`. Gives nothing unless each line holds a key. */
export function parseHostKeys(text: string): HostKey[] | undefined {
  const lines = text.split("\n").filter((line) => !/^\s*(#|$)/.test(line));
  const keys = lines.flatMap((line) => {
    const fingerprint = /SHA256:[A-Za-z0-9+/]{43}(?![A-Za-z0-9+/])/.exec(line)?.[0];
    if (line.trim().startsWith("@")) return [];
    return publicKeyIn(line.trim().split(/\s+/)) ?? (fingerprint ? { fingerprint } : []);
  });
  return keys.length > 0 && keys.length === lines.length ? keys : undefined;
}

function matchesWildcard(pattern: string, name: string): boolean {
  const escaped = pattern.replace(/[.+^${}()|[\]\\]/g, "\\$&");
  return new RegExp(`^${escaped.replace(/\*+/g, ".*").replaceAll("?", ".")}$`, "i").test(name);
}

function namesHost(field: string, name: string): boolean {
  if (field.startsWith("|1|")) {
    const [salt = "", hash] = field.slice("|1|".length).split("|");
    return createHmac("sha1", Buffer.from(salt, "base64")).update(name).digest("base64") === hash;
  }
  const matching = field.split(",").filter((pattern) => matchesWildcard(pattern.replace(/^!/, ""), name));
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith("!"));
}

export function trustFor(endpoint: Endpoint): Trust {
  const known: Trust = { trusted: [], revoked: [] };
  for (const file of endpoint.knownHostsFiles) {
    for (const [index, line] of (readOptional(file) ?? "").split("\n").entries()) {
      const words = line.trim().split(/\s+/);
      const marker = words[0]?.startsWith("@") ? words.shift() : undefined;
      const [hosts = "", ...rest] = words;
      if (hosts.startsWith("#") || !namesHost(hosts, endpoint.knownAs)) continue;
      const key = publicKeyIn(rest.slice(0, 2));
      const list = marker === undefined ? known.trusted : marker === "@revoked" ? known.revoked : undefined;
      if (key) list?.push({ ...key, place: `${file}:${index + 1}` });
    }
  }
  return endpoint.hostKey === undefined ? known : { ...known, trusted: parseHostKeys(endpoint.hostKey) ?? [] };
}

function howToTrust(endpoint: Endpoint, key: Buffer): string {
  const publicKey = `"${typeOfKey(key)} ${key.toString("base64")}"`;
  const inStack = `pulumi config set helper:hostKey ${publicKey}`;
  return {
    stack: inStack,
    proxy: `pulumi config set --path helper:proxy.hostKey ${publicKey}`,
    "command-line": `add --host-key ${fingerprintOf(key)}\nOr, for a stack:\n  ${inStack}`,
    "ssh-config": `add the line ${endpoint.knownAs} ${publicKey.slice(1, -1)} to ~/.ssh/known_hosts`,
  }[endpoint.origin];
}

const SUBJECT = "the host key of";

/** A refused login has the same code. */
export function isHostKeyRefusal(error: HelperError): boolean {
  return error.code === ExitCode.hostKey && error.problem.startsWith(SUBJECT);
}

/** Why the key that a host showed is refused, or nothing if it is trusted. */
export function refusalOf(key: Buffer, endpoint: Endpoint, { trusted, revoked }: Trust): HelperError | undefined {
  const fingerprint = fingerprintOf(key);
  const isThisKey = (known: HostKey): boolean => known.fingerprint === fingerprint;
  const family = /ed25519|ecdsa|rsa/.exec(typeOfKey(key) ?? "")?.[0] ?? "*";
  const subject = `${SUBJECT} ${addressOf(endpoint)}`;
  const refusal = (problem: string, ...remedy: string[]): HelperError =>
    new HelperError(ExitCode.hostKey, problem, { phase: "connect", remedy: remedy.join("\n") });

  const revocation = revoked.find(isThisKey);
  if (revocation) {
    return refusal(`${subject} is revoked in ${revocation.place}: ${fingerprint}`, "Give the host new keys.");
  }
  if (trusted.some(isThisKey)) return undefined;

  const check = [
    `On the host's own console, compare it with: ssh-keygen -lf /etc/ssh/ssh_host_${family}_key.pub`,
    `If it is the same, trust it:\n  ${howToTrust(endpoint, key)}`,
  ];
  const expected = trusted.find(({ type }) => type === typeOfKey(key)) ?? trusted[0];
  if (expected === undefined) return refusal(`${subject} is not known. Its fingerprint is ${fingerprint}`, ...check);
  return refusal(
    `${subject} has changed. It is now ${fingerprint}, but ${expected.place ?? "hostKey"} has ${expected.fingerprint}`,
    "Either the host was reinstalled, or another machine answers in its place. No credentials were sent.",
    ...check,
    ...(endpoint.origin === "command-line" || expected.place ? [] : [STALE_CONFIG_NOTE]),
  );
}
