import { describeAge, oldPinNote } from "../../catalog/sources/age";
import { pinnedLocation } from "../../catalog/sources/open";
import { pinLabel } from "../../catalog/sources/source";
import { toHelperError } from "../../errors";

export interface PinCheck {
  status: "ok" | "warning";
  detail: string;
}

function judge(source: unknown, projectDir: string): PinCheck {
  const { location, howToMove } = pinnedLocation(source, projectDir);
  if (!location) return { status: "ok", detail: "none yet; the next preview pins the stack's source" };
  const { scripts } = location;
  if ("dir" in scripts) return { status: "ok", detail: `none; the scripts are those in ${scripts.dir}` };
  const note = oldPinNote(location, howToMove);
  if (note) return { status: "warning", detail: note };
  const age = describeAge(scripts);
  if (age) return { status: "ok", detail: `${pinLabel(scripts)}, ${age}` };
  return { status: "warning", detail: `The lock file has no date for ${pinLabel(scripts)}. To move it: ${howToMove}` };
}

/** What `doctor` says of the scripts' pin, from the lock file alone. `configured` is the text of `helper:source`. */
export function checkPin(configured: string | undefined, projectDir: string): PinCheck {
  try {
    return judge(configured?.trimStart().startsWith("{") ? JSON.parse(configured) : configured, projectDir);
  } catch (thrown) {
    const { problem, remedy = "" } = toHelperError(thrown, "source");
    return { status: "warning", detail: `${problem} ${remedy}`.trim() };
  }
}
