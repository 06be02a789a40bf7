import * as pulumi from "@pulumi/pulumi";
import { findAppNow, type AppSlug, type Source } from "../catalog";
import { ExitCode, HelperError } from "../errors";
import { hostNeeds } from "../install";
import { SETTING_FIELDS } from "../model";
import type { SettingKey, Settings, Vars } from "../settings";
import { StackContext } from "./inputs/stack-context";

type Input<T> = pulumi.Input<T>;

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
  /** Where the scripts come from. Default: `helper:source`, else the lock file's pin, else the bundled commit. */
  source?: Source;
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
  console?: { type: Input<string> };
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

const MAPPINGS = Object.entries(SETTING_FIELDS).map(([key, { legacy = {} }]) => [key as SettingKey, legacy] as const);

function unsupportedIn(settings: Settings, template: unknown): string[] {
  return MAPPINGS.flatMap(([key, { gaps }]) =>
    (gaps?.(settings, template) ?? []).flatMap((gap) => (gap ? [`${key}: ${gap}`] : [])),
  );
}

/** Sets `a.b.c`, and makes the objects on the way that are missing. */
function setAt(target: object, path: string, value: unknown): void {
  const [key = "", ...rest] = path.split(".");
  const holder = target as Record<string, unknown>;
  if (rest.length === 0) holder[key] = value;
  else setAt((holder[key] ??= {}) as object, rest.join("."), value);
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
    app === undefined
      ? undefined
      : findAppNow(app, options.source ?? (context.source as Source | undefined), context.openOptions(name, options));
  const { settings, secrets, warnings } = context.resolve(name, defaults, options, []);
  const { templateFileId, nodeName = pulumi.runtime.getConfig("helper:node") ?? "pve" } = options;
  const unsupported = unsupportedIn(settings, templateFileId);
  for (const warning of warnings) context.warnOnce(warning);
  if (unsupported.length > 0)
    context.warnOnce(`ContainerLegacy cannot express all settings of ${name}:\n  ${unsupported.join("\n  ")}`);

  const args = {
    nodeName,
    started: true,
    startOnBoot: true,
    waitForIp: { ipv4: true },
    operatingSystem: templateFileId === undefined ? undefined : { templateFileId },
    // The resource's own default is no swap; this is Proxmox's.
    memory: { swap: 512 },
    networkInterfaces: [{ name: "eth0" }],
    initialization: { ipConfigs: [{}] },
  } as ProxmoxContainerArgs;
  for (const [key, mapping] of MAPPINGS) {
    const value = mapping.value ? mapping.value(settings, templateFileId) : settings[key];
    if (mapping.path === undefined || value === undefined) continue;
    setAt(args, mapping.path, secrets.includes(key) ? pulumi.secret(value) : value);
  }
  const volume = args.disk.datastoreId;
  const mounts = app === undefined ? undefined : hostNeeds(app, defaults?.volumes).mounts;
  args.mountPoints = mounts?.map(({ path, size, backup }) => ({ volume, path, size: `${size}G`, backup }));
  return Object.defineProperty(args, "unsupported", { value: unsupported });
}
