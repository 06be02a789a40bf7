import { safeText } from "../../errors";
import {
  CONTAINER_DIRECTIVES,
  fieldOf,
  INSTALL_DIRECTIVES,
  isSecret,
  pathOf,
  same,
  specOf,
  valueOf,
} from "../../model";
import type { ContainerSpec, ContainerState, Directive } from "../../model";
import { hasUnknown } from "../../settings";
import { touchesNode, type Change } from "./change";

const OWN_WORK = ["marker", "restart", "install", "release"];
const DIRECTIVES: Record<string, Pick<Directive, "schema" | "hidesValue">> = {
  ...INSTALL_DIRECTIVES,
  ...CONTAINER_DIRECTIVES,
};

const hidesValue = (name: string): boolean =>
  OWN_WORK.includes(name) || (fieldOf(name) ?? DIRECTIVES[name])?.hidesValue === true;

function show(spec: ContainerSpec, field: string): string {
  const value = valueOf(spec, field);
  if (value === undefined) return "unset";
  if (hasUnknown(value)) return "[unknown]";
  if (isSecret(spec.__helper, ...pathOf(field))) return "[secret]";
  if (typeof value !== "object" || value === null) return String(value);
  return Array.isArray(value)
    ? value.join(",")
    : `{${Object.entries(value)
        .map(([key, part]) => `${key}: ${typeof part === "object" ? JSON.stringify(part) : part}`)
        .join(", ")}}`;
}

/** A line for each change that touches the node: what, how it is applied, and why. */
export function describeChanges(changes: readonly Change[], desired: ContainerSpec, state: ContainerState): string {
  const reported = { ...specOf(state), node: state.node };
  const lines = changes.filter(touchesNode).map(({ field, effect, why, detail = [] }) => {
    const from =
      field === "ctid" && !isSecret(reported.__helper, "settings", field) ? String(state.ctid) : show(reported, field);
    const isSame = same(valueOf(reported, field), valueOf(desired, field)) && from === show(desired, field);
    const values = hidesValue(field) || isSame ? "" : ` ${from} => ${show(desired, field)}`;
    return [`${effect}: ${field.replace(":", " ")}${values} (${why})`, ...detail].join("\n    ");
  });
  return safeText(lines.join("\n"));
}
