import { bundledCatalog, oldPinNote, openScripts } from "../../catalog";
import { BUNDLED_PIN } from "../../catalog/bundled/bundled";
import { describeAge } from "../../catalog/sources/age";
import { LOCK_FILE, readLock } from "../../catalog/sources/lock-file";
import { locationOf, movesTo, writeMoves } from "../../catalog/sources/move-pins";
import { pinLabel } from "../../catalog/sources/source";
import { HelperError } from "../../errors";
import { report } from "../report";

/** Nobody should wait minutes for a network that drops packets. */
const RESOLVE_SECONDS = 15;

/** Starts a new project at the head of upstream's main branch, or says why it starts at the bundled commit. */
export async function pinNewProject(projectDir: string): Promise<void> {
  const source = { ref: "main" };
  let reason: string;
  try {
    const moves = await movesTo(source, readLock(projectDir), { resolveSeconds: RESOLVE_SECONDS });
    const location = locationOf(source, moves);
    const catalog =
      location.scripts.commit === BUNDLED_PIN.commit ? bundledCatalog() : (await openScripts(location)).catalog;
    if (catalog.list().length > 0) {
      writeMoves(projectDir, moves, source);
      const named = [catalog.label, describeAge(location.scripts)].filter(Boolean).join(", ");
      return report("ok", `Created ${LOCK_FILE}: the scripts are pinned to ${named}.`);
    }
    reason = `This package finds no app in ${catalog.label}, so it may be older than that.`;
  } catch (thrown) {
    if (!(thrown instanceof HelperError)) throw thrown;
    reason = thrown.problem;
  }
  const fallback = `The project uses the bundled commit ${pinLabel(BUNDLED_PIN)}, ${describeAge(BUNDLED_PIN)}.`;
  report("warning", `${reason}\n${fallback} For today's scripts, run: npx helper-container pin main`);
}

/** A project that exists without a lock file stays on the bundled commit. */
export function mentionBundledPin(): void {
  const { location, howToMove } = bundledCatalog();
  const note = oldPinNote(location, howToMove);
  if (note) report("info", note);
}
