import { isExact, LISTS, PROPERTY_FIELDS, SETTING_FIELDS, type ContainerSpec, type View } from "../../model";
import type { Guest } from "../../proxmox";
import { settingOf, type SettingKey } from "../../settings";
import { reaches } from "../../settings/network-values";

/** A container that no resource describes yet. A fixed IPv6 address is read only where the program asks for one. */
const viewOf = (guest: Guest): View => ({
  guest,
  spec: { settings: { ipv6Method: "static" } } as ContainerSpec,
  memory: { gpuDevices: [] },
});

function varsOf(view: View): Record<string, unknown> {
  const vars: Record<string, unknown> = { ctid: view.guest.ctid };
  for (const key of Object.keys(SETTING_FIELDS) as SettingKey[]) {
    const { discover, read } = SETTING_FIELDS[key];
    const value = discover && read?.(view);
    if (isExact(key, value) && (discover === "always" || value !== settingOf(key).default)) vars[key] = value;
  }
  // Some settings are valid only together.
  if (vars.ipv6Static === undefined) delete vars.ipv6Gateway;
  if (vars.ipv6Static === undefined && vars.ipv6Method === "static") delete vars.ipv6Method;
  const { net = "dhcp", gateway } = vars as Record<string, string | undefined>;
  if (gateway !== undefined && (net === "dhcp" || !reaches(net, gateway))) delete vars.gateway;
  return vars;
}

/** A container as the arguments of a HelperContainer. What they cannot say exactly is left out, and so left alone. */
export function argumentsOf(guest: Guest): Record<string, unknown> {
  const view = viewOf(guest);
  const args: Record<string, unknown> = { vars: varsOf(view) };
  for (const [name, list] of Object.entries(LISTS)) {
    const items = list.discover(view);
    if (items.length > 0) args[name] = items;
  }
  for (const [name, { discover, read, default: fallback }] of Object.entries(PROPERTY_FIELDS)) {
    const value = discover && read?.(view);
    if (discover === "always" || (discover && value !== fallback)) args[name] = value;
  }
  return args;
}
