import { password, publicKeys } from "./access-values";
import * as network from "./network-values";
import { timezone } from "./timezone";
import { integer, list, lowerCaseItem, matching, oneOf, size, toggle, type ValueKind } from "./values";

/** What a new value does to a container that exists. `none`: the key is used only while creating or installing. */
export type OnChange = "live" | "restart" | "replace" | "none";

export interface Setting<Input = unknown, Value = unknown> extends ValueKind<Input, Value> {
  /** The name in a `.vars` file and in the environment. */
  fileKey: string;
  group: "Resources" | "System" | "Network" | "Access" | "Features" | "Proxies" | "Installation";
  onChange: OnChange;
  description: string;
  default?: Value;
  /** `with-credentials`: only when the URL holds a user or password. */
  secret?: true | "with-credentials";
}

type Facts<Value> = Pick<Setting<unknown, Value>, "onChange" | "description" | "secret">;

interface Define {
  <I, V>(
    fileKey: string,
    kind: ValueKind<I, V>,
    facts: Facts<V> & { default: NoInfer<V> },
  ): Setting<I, V> & { default: V };
  <I, V>(fileKey: string, kind: ValueKind<I, V>, facts: Facts<V>): Setting<I, V>;
}

const group = (name: Setting["group"]): Define =>
  ((fileKey: string, kind: ValueKind<unknown, unknown>, facts: Facts<unknown>): Setting => ({
    fileKey,
    group: name,
    ...kind,
    ...facts,
  })) as Define;

const resource = group("Resources");
const system = group("System");
const wiring = group("Network");
const access = group("Access");
const feature = group("Features");
const proxy = group("Proxies");
const installation = group("Installation");

const yesNo = toggle("yes", "no");
const oneZero = toggle("1", "0");
const storage = matching("the ID of a storage, such as local-lvm", /^[A-Za-z][\w.-]*$/);
const tags = list("a list of tags made of letters, digits, _, -, + and dots", lowerCaseItem(/^\w[\w+.-]*$/), {
  separator: ";",
  sorted: true,
});
const fileSystems = list("a list of file system types, such as nfs,cifs", lowerCaseItem(/^[a-z0-9]+$/i), {
  separator: ",",
});
const proxyExceptions = list("a list of hosts, domains and networks", lowerCaseItem(/^[\w.*:][\w.*:/-]*$/), {
  separator: ",",
});
const distribution = matching("a distribution, such as debian", /^[a-z][a-z0-9-]*$/, { lowerCase: true });
const release = matching<string | number>("a release, such as 13 or 24.04", /^[a-z0-9][\w.-]*$/, { lowerCase: true });
const token = matching("a token without blanks", /^[!-~]+$/, { literalHash: true });
const nodePath = matching("the path of a script on the node", /^[^-]/, { literalHash: true });

/** Every setting. The parser, the types, the command and docs/reference/settings.md all follow this table. */
export const SETTINGS = {
  cpu: resource("var_cpu", integer(1, 128), {
    default: 1,
    onChange: "live",
    description: "How many of the node's cores it may use.",
  }),
  ram: resource("var_ram", size("MiB", 256, "2G"), { default: 1024, onChange: "live", description: "Memory in MiB." }),
  disk: resource("var_disk", size("GiB", 1, "8G"), {
    default: 4,
    onChange: "live",
    description: "Size of the root disk in GiB. It can grow, and never shrinks.",
  }),
  containerStorage: resource("var_container_storage", storage, {
    onChange: "restart",
    description: "Storage of the root disk, chosen on the node if unset. A change moves the disk while stopped.",
  }),
  templateStorage: resource("var_template_storage", storage, {
    onChange: "none",
    description: "Storage of the OS template, chosen on the node if unset.",
  }),

  os: system("var_os", distribution, {
    default: "debian",
    onChange: "replace",
    description: "Distribution of the template.",
  }),
  version: system("var_version", release, {
    default: "13",
    onChange: "replace",
    description: "Release of the distribution.",
  }),
  unprivileged: system("var_unprivileged", oneZero, {
    default: true,
    onChange: "replace",
    description: "Map the container's root to an ordinary user. A privileged container also gets USB serial devices.",
  }),
  ctid: system("var_ctid", integer(100, 999_999_999), {
    onChange: "replace",
    description: "Its number in Proxmox. If unset, the cluster's next free one.",
  }),
  hostname: system("var_hostname", network.hostname, {
    onChange: "live",
    description: "Its name in Proxmox and on the network. If unset, the resource's name made valid.",
  }),
  tags: system("var_tags", tags, {
    onChange: "live",
    description: "Proxmox tags, as a lower-case set. An app always carries community-script too.",
  }),
  timezone: system("var_timezone", timezone, {
    default: "host",
    onChange: "restart",
    description: "Time zone; host follows the node.",
  }),
  cmode: system("var_cmode", oneOf("tty", "console", "shell"), {
    onChange: "restart",
    description: "What Proxmox's console opens: a tty, /dev/console, or a shell with no login. If unset, a tty.",
  }),
  protection: system("var_protection", yesNo, {
    default: false,
    onChange: "live",
    description: "Have Proxmox refuse to remove the container and its disks.",
  }),

  brg: wiring("var_brg", network.interfaceName, {
    default: "vmbr0",
    onChange: "restart",
    description: "Bridge that eth0 joins.",
  }),
  sdnVnet: wiring("var_sdn_vnet", network.interfaceName, {
    onChange: "restart",
    description: "SDN vnet that eth0 joins instead of the bridge.",
  }),
  net: wiring("var_net", network.net, {
    default: "dhcp",
    onChange: "restart",
    description:
      "IPv4 address of eth0, or none. From a range the first free address is taken and kept. A change between two static addresses needs no restart.",
  }),
  gateway: wiring("var_gateway", network.gateway, {
    onChange: "live",
    description: "IPv4 gateway. Used only with a static address in the same subnet.",
  }),
  ipv6Method: wiring("var_ipv6_method", oneOf("auto", "dhcp", "static", "none", "disable"), {
    default: "none",
    onChange: "restart",
    description: "How eth0 gets an IPv6 address: auto is SLAAC, none assigns nothing, disable turns IPv6 off inside.",
  }),
  ipv6Static: wiring("var_ipv6_static", network.ipv6Static, {
    onChange: "restart",
    description: "IPv6 address for the static method.",
  }),
  ipv6Gateway: wiring("var_ipv6_gateway", network.ipv6Gateway, {
    onChange: "restart",
    description: "IPv6 gateway for the static method.",
  }),
  vlan: wiring("var_vlan", integer(1, 4094, ",tag="), { onChange: "restart", description: "VLAN tag of eth0." }),
  mtu: wiring("var_mtu", integer(576, 65535, ",mtu="), {
    onChange: "restart",
    description: "MTU of eth0. If unset, the bridge's.",
  }),
  mac: wiring("var_mac", network.mac, {
    onChange: "restart",
    description: "MAC address of eth0. If unset, one is generated and kept.",
  }),
  ns: wiring("var_ns", network.nameServers, {
    onChange: "restart",
    description: "DNS servers, in order. If unset, the node's.",
  }),
  searchdomain: wiring("var_searchdomain", network.searchDomains, {
    onChange: "restart",
    description: "DNS search domains. If unset, the node's.",
  }),

  pw: access("var_pw", password, {
    secret: true,
    onChange: "live",
    description: "Root's password. If unset, the console logs in by itself.",
  }),
  ssh: access("var_ssh", yesNo, { default: false, onChange: "live", description: "Let root log in over SSH." }),
  sshAuthorizedKey: access("var_ssh_authorized_key", publicKeys, {
    onChange: "live",
    description: "Public keys that may log in as root. A .vars file holds one; the other layers take several.",
  }),

  nesting: feature("var_nesting", oneZero, {
    default: true,
    onChange: "restart",
    description: "Allow containers inside. Recent systemd needs it too.",
  }),
  keyctl: feature("var_keyctl", oneZero, {
    default: false,
    onChange: "restart",
    description: "Allow the keyctl() system call. An unprivileged container always has it.",
  }),
  mknod: feature("var_mknod", oneZero, {
    default: false,
    onChange: "restart",
    description: "Allow creating device nodes.",
  }),
  fuse: feature("var_fuse", yesNo, { default: false, onChange: "restart", description: "Allow FUSE mounts." }),
  mountFs: feature("var_mount_fs", fileSystems, {
    onChange: "restart",
    description: "File system types that the container may mount.",
  }),
  tun: feature("var_tun", yesNo, {
    default: false,
    onChange: "restart",
    description: "Pass /dev/net/tun through, for VPNs.",
  }),
  gpu: feature("var_gpu", yesNo, {
    default: false,
    onChange: "restart",
    description: "Pass the node's GPU devices through.",
  }),

  aptCacher: proxy("var_apt_cacher", yesNo, {
    default: false,
    onChange: "live",
    description: "Fetch apt packages through a cacher. Needs its address.",
  }),
  aptCacherIp: proxy("var_apt_cacher_ip", network.cacherAddress, {
    secret: "with-credentials",
    onChange: "live",
    description: "Address of the apt cacher. A bare host means port 3142.",
  }),
  httpProxy: proxy("var_http_proxy", network.proxyUrl, {
    secret: "with-credentials",
    onChange: "live",
    description: "Proxy for HTTP and HTTPS inside the container.",
  }),
  httpNoProxy: proxy("var_http_no_proxy", proxyExceptions, {
    onChange: "live",
    description: "What is reached without the proxy. If unset, the loopback names and .local.",
  }),
  inheritHostCa: proxy("var_inherit_host_ca", toggle("yes", "no", ["auto"]), {
    default: false,
    onChange: "live",
    description: "Trust the node's local CA certificates inside. auto means no.",
  }),

  verbose: installation("var_verbose", yesNo, {
    default: false,
    onChange: "none",
    description: "Show the installer's whole output.",
  }),
  githubToken: installation("var_github_token", token, {
    secret: true,
    onChange: "none",
    description: "GitHub token for installers, which lifts GitHub's rate limit.",
  }),
  appversion: installation("var_appversion", matching("a release tag, such as v1.2.3", /^\w[\w.+@/-]*$/), {
    onChange: "none",
    description: "Tag of the app's own release, to install instead of the latest. `update` takes the app to it.",
  }),
  postInstall: installation("var_post_install", nodePath, {
    onChange: "none",
    description: "Script that runs on the node, as root, after the install.",
  }),
};

export type SettingKey = keyof typeof SETTINGS;

export const SETTING_KEYS = Object.keys(SETTINGS) as SettingKey[];

/** A row of the table, for code that treats all keys alike. */
export const settingOf = (key: SettingKey): Setting => SETTINGS[key];
