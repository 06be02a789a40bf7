import { safeText } from "../errors";
import { hasUnknown } from "../settings";
import { pathOf, valueOf } from "./fields";
import type { Change } from "./change";
import { isSecret, specOf, type ContainerSpec, type ContainerState } from "./spec";

const WITHOUT_VALUE = new Set(["steps", "update", "description", "sshAuthorizedKey", "marker", "restart", "install"]);

function show(spec: ContainerSpec, field: string): string {
  const value = valueOf(spec, field);
  if (value === undefined) return "unset";
  if (hasUnknown(value)) return "[unknown]";
  if (isSecret(spec.__helper, ...pathOf(field))) return "[secret]";
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value)
    ? value.join(",")
    : `{${Object.entries(value)
        .map((entry) => entry.join(": "))
        .join(", ")}}`;
}

/** A line for each change that touches the node: what, how it is applied, and why. */
export function describeChanges(changes: readonly Change[], desired: ContainerSpec, state: ContainerState): string {
  const reported = { ...specOf(state), node: state.node };
  const lines = changes
    .filter(({ effect }) => effect !== "none")
    .map(({ field, effect, why }) => {
      const from =
        field === "ctid" && !isSecret(reported.__helper, "settings", field)
          ? String(state.ctid)
          : show(reported, field);
      const values = WITHOUT_VALUE.has(field) ? "" : ` ${from} => ${show(desired, field)}`;
      return `${effect}: ${field.replace(":", " ")}${values} (${why})`;
    });
  return safeText(lines.join("\n"));
}
