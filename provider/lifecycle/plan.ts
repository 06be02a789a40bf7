import { hasUnknown, SETTINGS, type SettingKey } from "../settings";
import { isStatic } from "./address-range";
import { AT_START, IN_PLACE, NOT_KNOWN, NOTED, verdict, whileStopped, type Change, type Verdict } from "./change";
import { CONTAINER_ARGUMENTS, fieldsOf, isSetting, listEntry, pathOf, same, valueOf } from "./fields";
import { planInstall, withUnfinished } from "./plan-install";
import { specOf, type ContainerSpec, type ContainerState, type MountSpec, type NetworkSpec } from "./spec";

/** Once the program no longer names one of these, it is deleted. Any other field then just stays as it is. */
const DELETED_WHEN_UNSET = new Set<string>([
  ...([
    "tags",
    "sdnVnet",
    "gateway",
    "vlan",
    "mtu",
    "ns",
    "searchdomain",
    "mountFs",
    "ipv6Gateway",
  ] satisfies SettingKey[]),
  ...(["pw", "sshAuthorizedKey", "httpProxy", "httpNoProxy", "aptCacherIp"] satisfies SettingKey[]),
  ...["startup", "pool", "description"],
]);

/** Read at a start by the guest or by LXC, although Proxmox does not list them as pending. */
export const isNeverPending = (field: string): boolean =>
  field === "tun" ||
  field.startsWith("networks:") ||
  (isSetting(field) && SETTINGS[field].group === "Network" && !["ns", "searchdomain"].includes(field));

const shrinks = (size: unknown, setting: string): Verdict =>
  verdict("refused", `it has ${size} GiB, and a disk never shrinks. Set ${setting} to ${size} or more`);

function mountVerdict(from: MountSpec | undefined, to: MountSpec | undefined, isProtected: boolean): Verdict {
  if (from?.size !== undefined && to?.size !== undefined) {
    if (to.size < from.size) return shrinks(from.size, "its `size`");
    if (same({ ...from, size: 0, storage: to.storage && from.storage }, { ...to, size: 0 }))
      return to.size === from.size ? NOTED : verdict("live", "grows while it runs");
  }
  if (isProtected)
    return verdict("refused", "Proxmox's protection forbids a change of mounts. Set `protection: false` with it");
  if (!from) return verdict("live", "attached while it runs");
  if (from.size !== undefined && to?.size === undefined) return verdict("restart", "the volume is detached and kept");
  return to?.storage !== undefined && to.storage !== from.storage
    ? whileStopped("moves the volume while stopped")
    : AT_START;
}

function networkVerdict(from: NetworkSpec | undefined, to: NetworkSpec | undefined): Verdict {
  if (!to) return IN_PLACE;
  const fixed = (network: NetworkSpec): boolean =>
    [network.ip, network.ip6].every((ip) => ip === undefined || isStatic(ip));
  const link = ({ bridge, vlan, mtu, mac }: NetworkSpec): unknown => ({ bridge, vlan, mtu, mac });
  return fixed(to) && (!from || (fixed(from) && same(link(from), link(to)))) ? IN_PLACE : AT_START;
}

function settingVerdict(key: SettingKey, from: unknown, to: unknown, desired: ContainerSpec): Verdict | undefined {
  if (key === "disk" && Number(to) < Number(from)) {
    // A default is a minimum; only a size that the user named can be too small.
    return (desired.origins?.disk ?? "app") === "app" ? undefined : shrinks(from, "`disk`");
  }
  if (key === "net" && from !== "dhcp" && to !== "dhcp" && from !== undefined) return IN_PLACE;
  if (key === "containerStorage")
    return whileStopped("moves the root disk while stopped, and keeps the old one detached");
  const { onChange } = SETTINGS[key];
  // Of an adopted container, the release is not known until the program names it.
  if (onChange === "replace") return from === undefined ? NOTED : verdict("replace", "is fixed at creation");
  return { none: NOTED, live: IN_PLACE, restart: AT_START }[onChange];
}

function fieldVerdict(
  field: string,
  desired: ContainerSpec,
  reported: ContainerSpec,
  state: ContainerState,
): Verdict | undefined {
  const to = valueOf(desired, field);
  const named = valueOf(reported, field);
  if (same(named, to)) return undefined;
  if (hasUnknown(to)) return NOT_KNOWN;
  const actual: Record<string, unknown> = { ...state.__state.actual, ctid: state.ctid, mac: state.mac };
  const from = field === "disk" ? (actual.disk ?? named) : (named ?? actual[field]);
  const list = listEntry(field)?.list;
  if (list === "mounts") {
    const isProtected = reported.settings.protection === true && desired.settings.protection !== false;
    // The state names a volume's storage only where the program did.
    const storage = state.__state.volumes[pathOf(field)[1] ?? ""]?.replace(/:.*/, "");
    const mount = from as MountSpec | undefined;
    return mountVerdict(mount?.size === undefined ? mount : { storage, ...mount }, to as MountSpec, isProtected);
  }
  if (list === "networks") return networkVerdict(from as NetworkSpec, to as NetworkSpec);
  if (list === "devices")
    return from === undefined ? verdict("restart", "Proxmox VE 8 attaches it at a start; 9 needs none") : AT_START;
  if (same(from, to) || (to === undefined && !DELETED_WHEN_UNSET.has(field))) return NOTED;
  if (field === "started") return verdict("live", to ? "starts it" : "shuts it down");
  return isSetting(field) ? settingVerdict(field, from, to, desired) : IN_PLACE;
}

/** What it takes to get from the reported state to the desired one. Pure: preview shows it, and update follows it. */
export function plan(desired: ContainerSpec, state: ContainerState): Change[] {
  const reported = specOf(state);
  const memory = state.__state;
  const changes: Change[] = [];
  const add = (field: string, found: Verdict | undefined): void => void (found && changes.push({ field, ...found }));

  if (desired.app !== reported.app)
    add("app", desired.adopt && !(desired.app && reported.app) ? NOTED : verdict("replace", "is installed once"));
  for (const field of fieldsOf(desired, reported)) add(field, fieldVerdict(field, desired, reported, state));
  if (desired.node !== reported.node) {
    const stays = desired.node === undefined || desired.node === state.node;
    add("node", hasUnknown(desired.node) ? NOT_KNOWN : stays ? NOTED : whileStopped("migrates it while stopped"));
  }
  if (desired.__helper.urn !== reported.__helper.urn) add("marker", verdict("live", "gets the resource's new name"));
  for (const name of ["adopt", "allowReplace", "allowRestart", "onFailure"] as const) {
    if (desired[name] !== reported[name]) add(name, NOTED);
  }
  if (memory.pendingRestart.length > 0 && desired.allowRestart !== false) {
    add("restart", verdict("restart", `${memory.pendingRestart.join(", ")} still waits for one`));
  }
  if (!memory.installed) {
    add(
      "install",
      verdict("live", "is unfinished. If the installer broke off, it gets a fresh root disk; mounts keep their data"),
    );
  }
  changes.push(...planInstall(desired, reported, memory));
  const isDropped = (field: string): boolean =>
    (isSetting(field) || CONTAINER_ARGUMENTS.some((name) => name === field)) &&
    valueOf(desired, field) === undefined &&
    !DELETED_WHEN_UNSET.has(field);
  return withUnfinished(changes, desired, memory, isDropped).map((change) => withConsent(change, desired, state));
}

function withConsent(change: Change, desired: ContainerSpec, state: ContainerState): Change {
  const refuse = (reason: string): Change => ({ ...change, ...verdict("refused", `${change.why}${reason}`) });
  if (
    change.whileStopped &&
    desired.allowRestart === false &&
    state.__state.pid !== undefined &&
    desired.started !== false
  ) {
    return refuse(", which `allowRestart: false` forbids");
  }
  if (change.effect !== "replace") return change;
  const volumes = Object.keys(state.__state.volumes)
    .map((path) => `, the volume of ${path}`)
    .join("");
  const loss = `, so container ${state.ctid} would be destroyed: its root disk${volumes} and its snapshots would be lost`;
  if (!desired.allowReplace) return refuse(`${loss}. Undo the change, or set \`allowReplace: true\``);
  if (state.settings.protection)
    return refuse(`${loss}. Proxmox's protection forbids that: apply \`protection: false\` first`);
  if (desired.__helper.adopting)
    return refuse(`${loss}. Remove \`adopt\` first, since the new container is yet to be made`);
  return { ...change, why: change.why + loss };
}
