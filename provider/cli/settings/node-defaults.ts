import { HelperError } from "../../errors";
import { MAX_FILE_BYTES } from "../../settings/vars-files/parse";
import { quote } from "../../ssh/quote";
import type { Shell } from "../../ssh/shell";

export const NODE_FOLDER = "/usr/local/community-scripts";

/** The `.vars` files of a folder on the node, by their path in it. Of a file over the limit only the start is read. */
export async function fetchNodeDefaults(shell: Shell, folder: string): Promise<Map<string, Buffer>> {
  const script = `set -eo pipefail; cd -- ${quote(folder)} 2>/dev/null || exit 0
for file in default.vars defaults/*.vars; do
  [ -f "$file" ] || continue
  printf %s "$file" | base64 -w0; printf ' '; head -c ${MAX_FILE_BYTES + 1} "$file" | base64 -w0; echo
done`;
  const { status, stdout, stderr } = await shell.run(script, { label: `read ${folder}` });
  if (status !== 0) {
    throw new HelperError(status, `Cannot read ${folder} on the node.`, { phase: "read", logTail: stderr.split("\n") });
  }
  const files = new Map<string, Buffer>();
  for (const line of stdout.split("\n").filter(Boolean)) {
    const [name = "", content = ""] = line.split(" ");
    files.set(Buffer.from(name, "base64").toString(), Buffer.from(content, "base64"));
  }
  return files;
}
