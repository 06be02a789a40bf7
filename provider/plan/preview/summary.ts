import { safeText } from "../../errors";
import { addonsOf, isSecret, ownerOf, type ContainerSpec } from "../../model";
import { hasUnknown, type SettingKey, type Settings } from "../../settings";

const SWITCHES: SettingKey[] = ["gpu", "tun", "fuse", "ssh", "protection"];

/** `debian 12` for one of Proxmox's templates. The name of any other is all that is known. */
function systemIn(template: string): string {
  const name = template.replace(/.*\//, "");
  return /^([a-z]+)-([\d.]+)-/.exec(name)?.slice(1).join(" ") ?? name;
}

/** One line for a container that is new to the stack: `media: jellyfin, ubuntu 24.04, 2 CPU, 4 GiB, ...` */
export function summarise(spec: ContainerSpec): string {
  const { settings, __helper: meta } = spec;
  const masked = (value: unknown, ...path: string[]): string | undefined =>
    isSecret(meta, ...path) ? "[secret]" : hasUnknown(value) ? "[unknown]" : undefined;
  /** Nothing for a setting that is unset, as most are for an adopted container. */
  const part = <Key extends SettingKey>(
    key: Key,
    words: (value: string) => string = String,
    plain: (value: NonNullable<Settings[Key]>) => string = String,
  ): string | undefined => {
    const value = settings[key];
    return value === undefined ? undefined : words(masked(value, "settings", key) ?? plain(value));
  };
  const join = (separator: string, ...parts: (string | false | undefined)[]): string =>
    parts.filter(Boolean).join(separator);
  const switched = (key: SettingKey, noted: boolean, word: string = key): string | false => {
    const mask = masked(settings[key], "settings", key);
    return mask ? `${key} ${mask}` : settings[key] === noted && word;
  };
  const count = (list: "mounts" | "devices"): string | false => {
    const { length } = Object.keys(spec[list] ?? {});
    if (length === 0) return false;
    const isHidden = typeof spec[list] === "string" || isSecret(meta, list);
    return isHidden ? list : `${length} ${length === 1 ? list.slice(0, -1) : list}`;
  };
  const addonNames = addonsOf(spec).map(({ name }, index) => masked(name, "addons", String(index + 1), "name") ?? name);
  const line = join(
    ", ",
    spec.app,
    spec.addons !== undefined && `with ${addonNames.join(" and ")}`,
    part("ctid", (id) => `${spec.adopt ? "adopts " : ""}ID ${id}`),
    spec.node !== undefined && `node ${masked(spec.node, "node") ?? spec.node}`,
    spec.template === undefined
      ? join(" ", part("os"), part("version"))
      : (masked(spec.template, "template") ?? systemIn(spec.template)),
    part("cpu", (cores) => `${cores} CPU`),
    masked(settings.ram, "settings", "ram")
      ? part("ram", (mask) => `${mask} MiB`)
      : part("ram", String, (mib) => (mib % 1024 === 0 ? `${mib / 1024} GiB` : `${mib} MiB`)),
    part("disk", (gib) => `${gib} GiB disk`),
    join(
      " ",
      part("net", String, (net) => (net === "none" ? "no IPv4" : net)),
      part(settings.sdnVnet === undefined ? "brg" : "sdnVnet", (bridge) => `on ${bridge}`),
    ),
    part("vlan", (tag) => `VLAN ${tag}`),
    switched("unprivileged", false, "privileged"),
    ...SWITCHES.map((key) => switched(key, true)),
    count("mounts"),
    count("devices"),
    spec.restoreFrom !== undefined &&
      (spec.restoreFrom === "latest" ? "from its latest backup, if any" : "from a backup"),
  );
  return safeText(`${ownerOf(meta.urn).resource}: ${line}`);
}
