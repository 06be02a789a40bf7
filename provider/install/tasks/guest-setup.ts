import type { SettingKey, Settings } from "../../settings";
import { quote, shippedScript } from "../../ssh";
import type { Task } from "./task";

/** The function of guest-setup.sh that each setting needs. Proxies come first, since others may install a package. */
const PARTS = {
  httpProxy: "proxies",
  httpNoProxy: "proxies",
  aptCacher: "proxies",
  aptCacherIp: "proxies",
  pw: "password",
  sshAuthorizedKey: "authorized_keys",
  ssh: "root_login",
  inheritHostCa: "host_authorities",
  ipv6Method: "ipv6",
  hostname: "host_name",
  timezone: "time_zone",
  ns: "resolver",
  searchdomain: "resolver",
} as const satisfies Partial<Record<SettingKey, string>>;

export type GuestKey = keyof typeof PARTS;
export const GUEST_KEYS = Object.keys(PARTS) as GuestKey[];

/** Proxmox writes these at each start, so they need work inside only where a DHCP client would overwrite them. */
export const RESOLVER_KEYS: GuestKey[] = ["ns", "searchdomain"];

/** What a fresh template does not have by itself. */
export function guestKeysAtCreation(settings: Partial<Settings>): GuestKey[] {
  const keys: GuestKey[] = ["httpProxy", "aptCacher", "pw", "sshAuthorizedKey", "ssh", "inheritHostCa"];
  return [
    ...keys.filter((key) => settings[key]),
    ...(settings.ipv6Method === "disable" ? ["ipv6Method" as const] : []),
  ];
}

const DEFAULT_NO_PROXY = ["localhost", "127.0.0.1", "::1", ".local"];
const CACHER_PORT = 3142;

export function proxyEnv({ httpProxy, httpNoProxy = DEFAULT_NO_PROXY }: Partial<Settings>): Record<string, string> {
  if (httpProxy === undefined) return {};
  const lower = { http_proxy: httpProxy, https_proxy: httpProxy, no_proxy: httpNoProxy.join(",") };
  return Object.fromEntries(
    Object.entries(lower).flatMap(([name, value]) => [
      [name, value],
      [name.toUpperCase(), value],
    ]),
  );
}

export function exportLines(env: Record<string, string>): string {
  return Object.entries(env)
    .map(([name, value]) => `export ${quote(`${name}=${value}`)}\n`)
    .join("");
}

/** apt's config and /etc/environment have no escapes, but a URL has. */
const urlText = (url: string): string =>
  url.replace(/["'\\#\s]/g, (c) => `%${c.charCodeAt(0).toString(16).padStart(2, "0")}`);

function proxyFiles(settings: Partial<Settings>): Record<string, string> {
  const { httpProxy, aptCacher, aptCacherIp } = settings;
  const files: Record<string, string> = {};
  if (httpProxy !== undefined) {
    const env = proxyEnv(settings);
    files["proxy-profile"] = exportLines(env);
    files["proxy-environment"] = Object.entries(env)
      .map(([name, value]) => `${name}=${urlText(value)}\n`)
      .join("");
  }
  if (aptCacher && aptCacherIp !== undefined) {
    const isUrl = /^https?:\/\//.test(aptCacherIp);
    const url = isUrl ? aptCacherIp : `http://${aptCacherIp}${/:\d+$/.test(aptCacherIp) ? "" : `:${CACHER_PORT}`}`;
    const { hostname, port, protocol } = new URL(url);
    const socket = `/dev/tcp/${hostname.replace(/^\[|\]$/g, "")}/${port || (protocol === "https:" ? 443 : 80)}`;
    files["apt-cacher"] = 'Acquire::http::Proxy-Auto-Detect "/usr/local/bin/apt-proxy-detect.sh";\n';
    files["apt-cacher-probe"] = `#!/bin/bash
# While the cacher is away, apt goes its usual way.
if timeout 2 bash -c ': >"$0"' ${quote(socket)} 2>/dev/null; then echo ${quote(url)}; fi
`;
  } else if (httpProxy !== undefined) {
    files["apt-proxy"] = ["http", "https"].map((kind) => `Acquire::${kind}::Proxy "${urlText(httpProxy)}";\n`).join("");
  }
  return files;
}

export interface HostFacts {
  /** The container's zone, with `host` resolved. */
  timezone: string;
  /** The node's own certificate authorities, by file name. */
  authorities: Record<string, string>;
}

export function guestSetupTask(settings: Partial<Settings>, keys: readonly GuestKey[], host: HostFacts): Task {
  const parts = new Set(GUEST_KEYS.filter((key) => keys.includes(key)).map((key) => PARTS[key]));
  const authorities = Object.entries(settings.inheritHostCa ? host.authorities : {});
  return {
    title: "applying settings inside the container",
    script: [shippedScript("install/tasks/guest-setup.sh"), ...parts].join("\n"),
    files: {
      ...proxyFiles(settings),
      ...Object.fromEntries(authorities.map(([name, text]) => [`authority-${name}`, text])),
    },
    env: {
      ...proxyEnv(settings),
      ROOT_PASSWORD: settings.pw ?? "",
      AUTHORIZED_KEYS: settings.sshAuthorizedKey ?? "",
      ROOT_LOGIN: settings.ssh ? "yes" : "no",
      PROXY_MODE: settings.httpProxy?.includes("@") ? "600" : "644",
      DISABLE_IPV6: settings.ipv6Method === "disable" ? "1" : "0",
      HOST_NAME: settings.hostname ?? "",
      TIME_ZONE: host.timezone,
      NAME_SERVERS: settings.ns?.join(" ") ?? "",
      SEARCH_DOMAINS: settings.searchdomain ?? "",
    },
    timeoutSeconds: 600,
  };
}
