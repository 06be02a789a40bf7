import { readFileSync } from "node:fs";
import { join } from "node:path";

const loaded = new Map<string, string>();

/** The text of a script that ships with the package, by its path under provider/. */
export function shippedScript(path: string): string {
  let text = loaded.get(path);
  if (text === undefined) {
    // Two levels up is the package's root, from provider/ssh, dist/ssh and dist/bundled alike.
    text = readFileSync(join(__dirname, "..", "..", "provider", path), "utf8").replaceAll("\r\n", "\n");
    loaded.set(path, text);
  }
  return text;
}
