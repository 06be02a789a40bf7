import { kind, type Text, type ValueKind } from "./values";

export const password: Text = kind(
  "at least 5 characters on one line",
  (text) => ([...text].length >= 5 && !/[\r\n\0]/.test(text) ? text : undefined),
  { literalHash: true },
);

const OPTIONS = String.raw`(?:(?:[\w,=@.-]|"[^"]*")+[ \t]+)??`;
const KEY_TYPE = String.raw`(?:ssh-(?:ed25519|rsa|dss)|ecdsa-sha2-nistp\d+|sk-[\w-]+@openssh\.com)`;
const PUBLIC_KEY = new RegExp(String.raw`^${OPTIONS}(${KEY_TYPE})[ \t]+(AAAA[A-Za-z0-9+/]+={0,2})(?:[ \t].*)?$`);

function keyLines(text: string): string[] {
  const lines = text.split(/[\r\n]+/).map((line) => line.trim());
  return [...new Set(lines.filter((line) => line !== "" && !line.startsWith("#")))];
}

/** A key's body is a series of length-prefixed fields, of which the first repeats its type. */
function isWhole(line: string): boolean {
  const [, type = "", base64 = ""] = PUBLIC_KEY.exec(line) ?? [];
  const body = Buffer.from(base64, "base64");
  let end = 0;
  while (end + 4 <= body.length) end += 4 + body.readUInt32BE(end);
  return end === body.length && end > 4 + type.length && body.toString("latin1", 4, 4 + type.length) === type;
}

function readPublicKeys(text: string): string | undefined {
  const lines = keyLines(text);
  const valid = lines.every((line) => PUBLIC_KEY.test(line) && !/[^\P{Cc}\t]/u.test(line));
  return valid && lines.length > 0 ? lines.join("\n") : undefined;
}

export const publicKeys: ValueKind<string | readonly string[], string> = kind(
  "OpenSSH public keys, one per line, such as ssh-ed25519 AAAA... me@laptop",
  readPublicKeys,
  {
    literalHash: true,
    remark(text) {
      if (text.includes("PRIVATE KEY")) return "this is a private key; give the text of its .pub file";
      const damaged = readPublicKeys(text) !== undefined && !keyLines(text).every(isWhole);
      return damaged ? "a key is damaged or cut short, so it will not let anyone in" : undefined;
    },
  },
);
