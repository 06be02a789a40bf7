import type { App } from "../../catalog";
import type { AppRequest } from "./request";

const yesNo = (value: boolean) => (value ? "yes" : "no");

/** The variables that upstream's host side exports, then the user's own, then those that the user cannot change. */
export function scriptEnvironment(app: App, request: AppRequest): Record<string, string> {
  const { settings } = request;
  return {
    APPLICATION: app.name,
    app: app.nsapp,
    CTID: String(settings.ctid ?? ""),
    CTTYPE: settings.unprivileged ? "1" : "0",
    PCT_OSTYPE: settings.os,
    PCT_OSVERSION: String(settings.version),
    PCT_DISK_SIZE: String(settings.disk),
    ENABLE_FUSE: yesNo(settings.fuse),
    ENABLE_TUN: yesNo(settings.tun),
    ENABLE_GPU: yesNo(settings.gpu),
    APPLICATION_VERSION: settings.appversion ?? "",
    ...(settings.appversion && { var_appversion: settings.appversion }),

    // The container has these already. Told of them, the library would set them again, its own way.
    SSH_ROOT: "no",
    SSH_AUTHORIZED_KEY: "",
    CACHER: "no",
    CACHER_IP: "",
    IPV6_METHOD: settings.ipv6Method === "disable" ? "none" : settings.ipv6Method,
    // Only tested for emptiness, which makes the console log in by itself.
    PASSWORD: settings.pw ? "placeholder" : "",

    ...unattendedEnvironment(request),
  };
}

/** The part that an add-on gets too. */
export function unattendedEnvironment(
  request: Pick<AppRequest, "settings" | "timezone" | "env" | "acceptExternalInstaller">,
): Record<string, string> {
  const { settings } = request;
  return {
    tz: request.timezone,
    VERBOSE: yesNo(settings.verbose),
    ...(settings.githubToken && { HELPER_GITHUB_TOKEN: settings.githubToken }),
    TERM: "xterm",
    DEBIAN_FRONTEND: "noninteractive",

    ...request.env,

    DIAGNOSTICS: "no",
    PHS_SILENT: "1",
    var_external_installer: yesNo(request.acceptExternalInstaller),
  };
}
