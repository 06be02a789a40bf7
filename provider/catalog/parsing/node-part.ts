// What a ct/ script does on the node once the app is installed: the lines between `build_container` and `description`.
import { commandsOf } from "./script-text";

/** A volume that the app's script attaches. `size` is in GiB. */
export interface AppVolume {
  path: string;
  size: number;
}

/** That part alone, at the same line numbers. */
export function nodePart(script: string): string {
  const lines = script.split("\n").map((line) => line.trimEnd());
  const [from, to] = [lines.indexOf("build_container"), lines.indexOf("description")];
  if (from < 1 || to < from) return "";
  return "\n".repeat(from + 1) + lines.slice(from + 1, to).join("\n");
}

export function findVolumes(script: string): AppVolume[] {
  const calls = commandsOf(nodePart(script)).matchAll(
    /^(?:\$STD )?ct_attach_volume +"?(\d+)"? +"?(\/[\w./-]+)"?(?=\s|$)/gm,
  );
  return [...calls].map(([, size, path = ""]) => ({ path, size: Number(size) }));
}

/** The library's functions for reaching into the container from the node, such as `ct_exec`, that this part calls. */
export function nodeHelpersIn(script: string): string[] {
  const calls = commandsOf(nodePart(script)).matchAll(
    /(?:^|[;&|(]|\$STD|\b(?:if|then|until|while)|!) *(ct_[a-z_]+)(?=\s|$)/gm,
  );
  return [...new Set([...calls].map(([, name = ""]) => name))];
}
