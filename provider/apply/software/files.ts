import { createHash } from "node:crypto";
import type { ContainerSpec, FileSpec } from "../../model";
import { linesOf } from "../../proxmox";
import { command } from "../../ssh";
import type { Container } from "../container/container";

const LOOK = `look() { if [ -f "$1" ]; then echo "$(sha256sum <"$1" | cut -c -64) $(stat -L -c '%a %u %g %U %G' "$1")"; else echo missing; fi; }`;

/** The file as the container has it. Of other content only the fact is told, since an edit may hold a secret. */
function observed({ drift, ...file }: FileSpec, line: string): FileSpec {
  if (line === "missing") return { ...file, drift: "missing" };
  const [hash, mode = "", uid, gid, user, group] = line.split(" ");
  // In the spelling that the program has for each.
  const owner = file.owner?.split(":").map((part, index) => (/^\d+$/.test(part) ? [uid, gid] : [user, group])[index]);
  return {
    ...file,
    mode: file.mode && mode.padStart(4, "0"),
    owner: owner?.join(":"),
    drift: hash === createHash("sha256").update(file.content).digest("hex") ? undefined : "edited",
  };
}

/** `files` as the container has them. As they were last known, where it is stopped or does not answer. */
export async function readFiles(container: Container, { files }: ContainerSpec): Promise<ContainerSpec["files"]> {
  const entries = Object.entries(files ?? {});
  if (entries.length === 0) return files;
  const script = [LOOK, ...entries.map(([path]) => command("look", path))].join("\n");
  const lines = linesOf((await container.look(script, entries.length * 512)) ?? "");
  if (lines.length !== entries.length || !lines.every((line) => /^(missing|\w{64} \d+ \d+ \d+ .*)$/.test(line)))
    return files;
  return Object.fromEntries(entries.map(([path, file], index) => [path, observed(file, lines[index] ?? "")]));
}
