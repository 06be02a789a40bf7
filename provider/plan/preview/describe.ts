import { safeText } from "../../errors";
import {
  CONTAINER_DIRECTIVES,
  fieldOf,
  INSTALL_DIRECTIVES,
  isSecret,
  ownerOf,
  pathOf,
  same,
  specOf,
  valueOf,
} from "../../model";
import type { ContainerSpec, ContainerState, Directive } from "../../model";
import { hasUnknown } from "../../settings";
import { nameOf, touchesNode, type Change } from "./change";

/** How a line begins for work that is due, which has no old and new value. */
const DUE: Record<string, string> = {
  marker: "the resource has a new name",
  restart: "a restart is due",
  install: "the installer did not finish",
  release: "an upgrade of the system is due",
  update: "an update is due",
  patch: "a patch is due",
};
const DIRECTIVES: Record<string, Pick<Directive, "schema" | "hidesValue">> = {
  ...INSTALL_DIRECTIVES,
  ...CONTAINER_DIRECTIVES,
};

const hidesValue = (name: string): boolean => (fieldOf(name) ?? DIRECTIVES[name])?.hidesValue === true;

function written(value: unknown): string {
  if (typeof value !== "object" || value === null) return String(value);
  if (Array.isArray(value)) return `[${value.map(written).join(", ")}]`;
  const parts = Object.entries(value).flatMap(([key, part]) => (part === undefined ? [] : `${key}: ${written(part)}`));
  return `{${parts.join(", ")}}`;
}

function show(spec: ContainerSpec, field: string): string | undefined {
  const value = valueOf(spec, field);
  if (value === undefined) return undefined;
  if (hasUnknown(value)) return "[unknown]";
  return isSecret(spec.__helper, ...pathOf(field)) ? "[secret]" : written(value);
}

/** The first sentence of a change's line. */
function whatChanges({ field, effect, what }: Change, desired: ContainerSpec, state: ContainerState): string {
  const reported = { ...specOf(state), node: state.node };
  const isPlainId = field === "ctid" && !isSecret(reported.__helper, "settings", field);
  const [from, to] = [isPlainId ? String(state.ctid) : show(reported, field), show(desired, field)];
  const verb = effect === "refused" ? "would change" : effect === "unknown" ? "may change" : "changes";
  const changes = `${nameOf(field)} ${verb}`;
  const due = what ?? (effect === "unknown" ? undefined : DUE[field]);
  if (due !== undefined) return due;
  if (hidesValue(field) || (from === to && same(valueOf(reported, field), valueOf(desired, field)))) return changes;
  if (from === undefined) return `${changes} to ${to}`;
  return to === undefined
    ? `${nameOf(field)} is no longer in the program, and was ${from}`
    : `${changes} from ${from} to ${to}`;
}

/** A line for each change that touches the node: whose it is, its effect, what changes, and how that is applied. */
export function describeChanges(changes: readonly Change[], desired: ContainerSpec, state: ContainerState): string {
  const { resource } = ownerOf(desired.__helper.urn);
  const lines = changes.filter(touchesNode).map((change) => {
    const { effect, why, detail = [] } = change;
    const how = why.replace(/^./, (letter) => letter.toUpperCase());
    return [`${resource} [${effect}]: ${whatChanges(change, desired, state)}. ${how}.`, ...detail].join("\n    ");
  });
  return safeText(lines.join("\n"));
}
