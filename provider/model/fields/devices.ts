import type * as z from "zod/mini";
import { isOn, parseProperties, slotsOf, type ConfigValues } from "../../proxmox";
import type { ConfigDraft } from "../config/config-draft";
import { AT_START, cost } from "../cost";
import type { DeviceSpec } from "../stored/spec";
import { digits, flag, numeric, trueOrAbsent } from "./config-options";
import type { Field, List } from "./definition";
import { expressible, fileMode, input, keyed, list, object, optional, path, toggle, wholeNumber } from "./schemas";

const item = object({
  path: input(path(/^\/dev\/./, "expected a path below /dev/")),
  uid: wholeNumber,
  gid: wholeNumber,
  mode: optional(fileMode(/^0?[0-7]{3}$/)),
  readOnly: toggle,
});

const pathOf = (value: string): string | undefined => parseProperties(value, "path").path;

export const deviceSlot = (values: ConfigValues, path: string): string | undefined =>
  slotsOf(values, "dev").find(([, value]) => pathOf(value) === path)?.[0];

export function writeDevice(draft: ConfigDraft, path: string, wanted: DeviceSpec | undefined): void {
  const slot = deviceSlot(draft.values, path) ?? draft.freeSlot("dev");
  if (!wanted) return draft.set(slot, undefined);
  const { uid, gid, mode, readOnly } = wanted;
  draft.patch(slot, { path, uid: digits(uid), gid: digits(gid), mode, "deny-write": flag(readOnly) }, "path");
}

const entry = (path: string): Field<DeviceSpec> => ({
  read({ guest: { config } }) {
    const slot = deviceSlot(config.values, path);
    if (slot === undefined) return undefined;
    const { uid, gid, mode, "deny-write": denyWrite } = parseProperties(config.values[slot], "path");
    return { uid: numeric(uid), gid: numeric(gid), mode, readOnly: trueOrAbsent(isOn(denyWrite)) };
  },
  write: (draft, wanted) => writeDevice(draft, path, wanted),
  cost: ({ from }) => (from ? AT_START : cost("restart", "Proxmox VE 8 attaches it at a start, and 9 does so at once")),
  whenUnset: "delete",
  needsPreflight: true,
});

export const DEVICES: List<z.output<typeof item>[], DeviceSpec> = {
  schema: list(item, 256),
  toInput: (items) =>
    keyed(items, ({ path, readOnly, ...device }) => [path, { ...device, readOnly: trueOrAbsent(readOnly) }], "devices"),
  entry,
  discover(view) {
    const paths = slotsOf(view.guest.config.values, "dev").map(([, value]) => pathOf(value) ?? "");
    return expressible(
      item,
      [...new Set(paths)].map((path) => ({ path, ...entry(path).read?.(view) })),
    );
  },
};
