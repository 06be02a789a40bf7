import type { SettingKey, SettingValue } from "../../settings";

export type Answers = Map<SettingKey, SettingValue | undefined>;

export interface Step {
  key: SettingKey;
  title: string;
  /** For a step that is a choice: the values, each with its label. */
  choices?: [SettingValue, string][];
  /** Whether the earlier answers make this step necessary. */
  when?(answers: Answers): boolean;
  /** The setting that made the step necessary cannot do without it. */
  required?: boolean;
}

const is = (key: SettingKey, value: SettingValue) => (answers: Answers) => answers.get(key) === value;

/** In the order of upstream's advanced settings. */
export const STEPS: Step[] = [
  {
    key: "unprivileged",
    title: "Container type",
    choices: [
      [true, "Unprivileged"],
      [false, "Privileged"],
    ],
  },
  {
    key: "pw",
    title: "Root password",
    choices: [
      [false, "Leave as it is"],
      [true, "Set one: the command for it is shown at the end"],
    ],
  },
  { key: "ctid", title: "Container ID" },
  { key: "hostname", title: "Hostname" },
  { key: "disk", title: "Disk size" },
  { key: "cpu", title: "CPU cores" },
  { key: "ram", title: "RAM size" },
  { key: "brg", title: "Network bridge" },
  { key: "net", title: "IPv4 address" },
  { key: "gateway", title: "IPv4 gateway", when: (answers) => !["dhcp", "none"].includes(String(answers.get("net"))) },
  {
    key: "ipv6Method",
    title: "IPv6",
    choices: [
      ["none", "No address"],
      ["auto", "SLAAC"],
      ["dhcp", "DHCPv6"],
      ["static", "A static address"],
      ["disable", "Turn IPv6 off"],
    ],
  },
  { key: "ipv6Static", title: "IPv6 address", when: is("ipv6Method", "static"), required: true },
  { key: "ipv6Gateway", title: "IPv6 gateway", when: is("ipv6Method", "static") },
  { key: "mtu", title: "MTU" },
  { key: "searchdomain", title: "DNS search domain" },
  { key: "ns", title: "DNS servers" },
  { key: "mac", title: "MAC address" },
  { key: "vlan", title: "VLAN tag" },
  { key: "tags", title: "Tags" },
  { key: "sshAuthorizedKey", title: "SSH public key" },
  { key: "ssh", title: "Root login over SSH" },
  { key: "fuse", title: "FUSE" },
  { key: "tun", title: "TUN device" },
  { key: "nesting", title: "Nesting" },
  { key: "gpu", title: "GPU passthrough" },
  { key: "keyctl", title: "keyctl", when: is("unprivileged", false) },
  { key: "aptCacher", title: "apt cacher" },
  { key: "aptCacherIp", title: "apt cacher address", when: is("aptCacher", true), required: true },
  { key: "httpProxy", title: "HTTP proxy" },
  { key: "httpNoProxy", title: "Proxy exceptions", when: (answers) => answers.get("httpProxy") !== undefined },
  { key: "inheritHostCa", title: "The node's CA certificates" },
  { key: "timezone", title: "Time zone" },
  { key: "protection", title: "Protection" },
  { key: "mknod", title: "Device nodes" },
  { key: "mountFs", title: "File systems to mount" },
  { key: "containerStorage", title: "Container storage" },
  { key: "templateStorage", title: "Template storage" },
  { key: "postInstall", title: "Post-install script" },
  { key: "verbose", title: "Verbose install" },
];
