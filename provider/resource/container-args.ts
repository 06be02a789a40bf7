import * as pulumi from "@pulumi/pulumi";
import { bundledCatalog, localCatalog, type AppSlug, type Source } from "../catalog";
import { parseSource } from "../catalog/source";
import { ExitCode, HelperError } from "../errors";
import { hostNeeds } from "../install";
import { isRange } from "../lifecycle";
import { SETTINGS, type SettingKey, type Settings, type Vars } from "../settings";
import { INSTALL_SETTINGS } from "./helper-install";
import { StackContext } from "./stack-context";

type Input<T> = pulumi.Input<T>;
type MaybeSecret<T> = Input<NonNullable<T>> | Extract<T, undefined>;

export interface ContainerArgsOptions {
  /** The node to make it on. Default: `helper:node`, else `pve`. */
  nodeName?: Input<string>;
  /**
   * The template's volume ID. Its file name changes with every build, so it cannot be guessed.
   * @example "local:vztmpl/debian-13-standard_13.1-2_amd64.tar.zst"
   */
  templateFileId?: Input<string>;
  /** Gives the hostname, and finds `helper:containers.<name>`. Default: the app's slug. */
  name?: string;
  /** Plain values. For an output, set that argument of the result instead. */
  vars?: Vars;
  varsDir?: string;
  strict?: boolean;
  /** A local checkout of the scripts. Default: `helper:source` if that is one, else the bundled facts. */
  source?: Extract<Source, { dir: string }>;
}

interface Address {
  address: Input<string>;
  gateway?: Input<string>;
}

/** A part of `ContainerLegacyArgs`, spelled out so that this package's types need no optional peer. */
export interface ProxmoxContainerArgs {
  nodeName: Input<string>;
  vmId?: Input<number>;
  unprivileged: Input<boolean>;
  protection: Input<boolean>;
  tags?: Input<string[]>;
  started: boolean;
  startOnBoot: boolean;
  waitForIp: { ipv4: boolean };
  operatingSystem?: { templateFileId: Input<string>; type?: Input<string> };
  cpu: { cores: Input<number> };
  memory: { dedicated: Input<number>; swap: number };
  disk: { datastoreId: Input<string>; size: Input<number> };
  mountPoints?: { volume: Input<string>; path: string; size: string; backup: boolean }[];
  devicePassthroughs?: Input<{ path: string }[]>;
  features: {
    nesting: Input<boolean>;
    keyctl: Input<boolean>;
    fuse: Input<boolean>;
    mknod: Input<boolean>;
    mounts?: Input<string[]>;
  };
  networkInterfaces: {
    name: string;
    bridge: Input<string>;
    vlanId?: Input<number>;
    mtu?: Input<number>;
    macAddress?: Input<string>;
  }[];
  initialization: {
    hostname: Input<string>;
    dns?: { domain?: Input<string>; servers?: Input<string[]> };
    ipConfigs: { ipv4: Address; ipv6?: Address }[];
    userAccount?: { password?: Input<string>; keys?: Input<string[]> };
  };
  /** What is set and cannot be expressed, each as `key: why`. Not enumerable, so the rest spreads into the resource. */
  readonly unsupported: string[];
}

const MOUNT_TYPES = ["cifs", "nfs"];
/** By a template's distribution, the name that the resource accepts. Without one, Proxmox sets up no network inside. */
const OS_TYPES = new Map([
  ...["alpine", "archlinux", "centos", "debian", "devuan", "fedora", "gentoo", "nixos", "opensuse", "ubuntu"].map(
    (os) => [os, os] as const,
  ),
  ["almalinux", "centos"],
  ["rockylinux", "centos"],
]);

/** No message names a value, since any setting may be a secret. */
function unsupportedIn(settings: Settings, template: Input<string> | undefined): string[] {
  const isSet = (key: SettingKey): boolean =>
    settings[key] !== undefined && settings[key] !== ("default" in SETTINGS[key] ? SETTINGS[key].default : undefined);
  const inside = INSTALL_SETTINGS.filter((key) => (key === "ipv6Method" ? settings[key] === "disable" : isSet(key)));
  const isOtherRelease = typeof template === "string" && !template.includes(`${settings.os}-${settings.version}`);
  const gaps: [applies: unknown, text: string][] = [
    [template === undefined, "os: needs `templateFileId`, or `operatingSystem` or `clone` beside the result"],
    [!OS_TYPES.has(settings.os), "os: the resource has no `operatingSystem.type` for it"],
    [isOtherRelease, "version: `templateFileId` does not name the wanted OS and version; `resolve` shows them"],
    [isSet("templateStorage"), "templateStorage: `templateFileId` names the storage"],
    [isRange(settings.net), "net: an address range; DHCP is used instead"],
    [isSet("timezone"), "timezone: the resource has no such option"],
    [settings.mountFs?.some((type) => !MOUNT_TYPES.includes(type)), "mountFs: only cifs and nfs are passed on"],
    [settings.gpu, "gpu: name the devices in `devicePassthroughs`"],
    [!settings.unprivileged, "unprivileged: a privileged container gets no USB serial devices"],
    [isSet("postInstall"), "postInstall: nothing runs on the node"],
  ];
  return [
    ...gaps.flatMap(([applies, text]) => (applies ? [text] : [])),
    ...inside.map((key) => `${key}: acts inside the container, so only HelperInstall applies it`),
  ];
}

const ifAnySet = <Block extends object>(block: Block): Block | undefined =>
  Object.values(block).some((value) => value !== undefined) ? block : undefined;

function catalogOf(given: unknown, projectDir: string): ReturnType<typeof bundledCatalog> {
  const source = given === undefined ? undefined : parseSource(given);
  return source && "dir" in source ? localCatalog(source, projectDir) : bundledCatalog();
}

/**
 * The resolved settings as arguments for `ContainerLegacy` of `@muhlba91/pulumi-proxmoxve`. What that resource cannot
 * express is logged as a warning, and listed in `unsupported`.
 * @example
 * new ContainerLegacy("dns", containerArgs("unbound", { nodeName: "pve", templateFileId }));
 */
export function containerArgs(
  app: AppSlug | (string & {}) | undefined,
  options: ContainerArgsOptions = {},
): ProxmoxContainerArgs {
  const context = StackContext.current();
  const name = options.name ?? app ?? "container";
  if (
    Object.values(options.vars ?? {})
      .flat()
      .some(pulumi.Output.isInstance)
  ) {
    throw new HelperError(ExitCode.invalidInput, "containerArgs takes plain values in `vars`, and got an output.", {
      phase: "settings",
      remedy: "Set that argument on its result instead.",
    });
  }
  const defaults =
    app === undefined ? undefined : catalogOf(options.source ?? context.source, context.projectDir).find(app);
  const { settings, secrets, warnings } = context.resolve(name, defaults, options, []);
  const { templateFileId, nodeName = pulumi.runtime.getConfig("helper:node") ?? "pve" } = options;
  const unsupported = unsupportedIn(settings, templateFileId);
  for (const warning of warnings) context.warnOnce(warning);
  if (unsupported.length > 0)
    context.warnOnce(`ContainerLegacy cannot express all settings of ${name}:\n  ${unsupported.join("\n  ")}`);

  const derived = <Value>(key: SettingKey, value: Value): MaybeSecret<Value> =>
    (secrets.includes(key) && value !== undefined ? pulumi.secret(value) : value) as MaybeSecret<Value>;
  const get = <Key extends SettingKey>(key: Key): MaybeSecret<Settings[Key]> => derived(key, settings[key]);
  const datastoreId = derived("containerStorage", settings.containerStorage ?? "local-lvm");
  const ip6 =
    settings.ipv6Method === "static"
      ? settings.ipv6Static
      : ["auto", "dhcp"].find((method) => method === settings.ipv6Method);
  const isFixed = settings.net !== "dhcp" && !isRange(settings.net);
  const mounts = app === undefined ? undefined : hostNeeds(app).mounts;
  const args: Omit<ProxmoxContainerArgs, "unsupported"> = {
    nodeName,
    vmId: get("ctid"),
    unprivileged: get("unprivileged"),
    protection: get("protection"),
    tags: get("tags"),
    started: true,
    startOnBoot: true,
    waitForIp: { ipv4: true },
    operatingSystem:
      templateFileId === undefined ? undefined : { templateFileId, type: derived("os", OS_TYPES.get(settings.os)) },
    cpu: { cores: get("cpu") },
    // The resource's own default is no swap; this is Proxmox's.
    memory: { dedicated: get("ram"), swap: 512 },
    disk: { datastoreId, size: get("disk") },
    mountPoints: mounts?.map(({ path, size, backup }) => ({ volume: datastoreId, path, size: `${size}G`, backup })),
    devicePassthroughs: derived("tun", settings.tun ? [{ path: "/dev/net/tun" }] : undefined),
    features: {
      nesting: get("nesting"),
      keyctl: derived("keyctl", settings.keyctl || settings.unprivileged),
      fuse: get("fuse"),
      mknod: get("mknod"),
      mounts: derived(
        "mountFs",
        settings.mountFs?.filter((type) => MOUNT_TYPES.includes(type)),
      ),
    },
    networkInterfaces: [
      {
        name: "eth0",
        bridge: get("sdnVnet") ?? get("brg"),
        vlanId: get("vlan"),
        mtu: get("mtu"),
        macAddress: get("mac"),
      },
    ],
    initialization: {
      hostname: get("hostname"),
      dns: ifAnySet({ domain: get("searchdomain"), servers: get("ns") }),
      ipConfigs: [
        {
          ipv4: isFixed ? { address: get("net"), gateway: get("gateway") } : { address: "dhcp" },
          ipv6: ip6 === undefined ? undefined : { address: derived("ipv6Static", ip6), gateway: get("ipv6Gateway") },
        },
      ],
      userAccount: ifAnySet({
        password: get("pw"),
        keys: derived("sshAuthorizedKey", settings.sshAuthorizedKey?.split("\n")),
      }),
    },
  };
  return Object.defineProperty(args, "unsupported", { value: unsupported }) as ProxmoxContainerArgs;
}
