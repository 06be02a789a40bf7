// A certificate authority that lasts as long as the lab.
import fs from "node:fs";
import tls from "node:tls";
import { run } from "../../../lab/system";
import { FOLDER } from "./places";

export const CERTIFICATE = `${FOLDER}/authority.crt`;
const KEY = `${FOLDER}/authority.key`;

function certify(name: string, extensions: string[], options: string[]): string {
  const key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"];
  const added = extensions.flatMap((extension) => ["-addext", extension]);
  return run("openssl", ["req", "-x509", ...key, "-subj", `/CN=${name}`, ...added, ...options]);
}

export function makeAuthority(): void {
  certify("Stand-in authority", ["keyUsage=critical,keyCertSign"], ["-keyout", KEY, "-out", CERTIFICATE]);
}

const contexts = new Map<string, tls.SecureContext>();

export function contextFor(name: string): tls.SecureContext {
  if (!contexts.has(name)) {
    const keyFile = `${FOLDER}/server.key`;
    const extensions = [`subjectAltName=DNS:${name}`, "basicConstraints=critical,CA:false"];
    const cert = certify("Stand-in server", extensions, ["-CA", CERTIFICATE, "-CAkey", KEY, "-keyout", keyFile]);
    contexts.set(name, tls.createSecureContext({ cert, key: fs.readFileSync(keyFile) }));
  }
  return contexts.get(name)!;
}
