import type { Shell } from "../../ssh";
import { linesOf, runBatch } from "../batch";

/** The names of all snapshots of these ZFS volumes, also those in no config. None where ZFS does not answer. */
export async function listZfsSnapshots(shell: Shell, volumes: readonly string[]): Promise<string[]> {
  // A pool's path takes a start of Perl, and a namesake in another pool does no harm here.
  const names = volumes.map((id) => id.replace(/.*[:/]/, "").replace(/\W/g, "."));
  const script = `zfs list -H -t snapshot -o name | sed -nE 's,.*/(${names.join("|")})@,@,p' | sort -u`;
  const { list } = await runBatch(shell, "list ZFS's snapshots", { list: script });
  return linesOf(list.text).flatMap((line) => (line.startsWith("@") ? line.slice(1) : []));
}
