import { settingOf, type SettingKey } from "../../settings";
import type { Field, SettingFields } from "./definition";

export const ONLY_INSIDE = "acts inside the container, so only HelperInstall applies it";

/** A setting that `ContainerLegacy` has no argument for, and that HelperInstall applies instead. */
function forInstall(key: SettingKey): Pick<Field, "forInstall" | "legacy"> {
  const gaps = (settings: Partial<Record<SettingKey, unknown>>): [string | false] => [
    settings[key] !== undefined && settings[key] !== settingOf(key).default && ONLY_INSIDE,
  ];
  return { forInstall: true, legacy: { gaps } };
}

/** Settings that leave no trace in the config, so they are never read back. install/tasks/guest-setup.ts applies them. */
export const INSIDE = {
  postInstall: { legacy: { gaps: ({ postInstall }) => [postInstall !== undefined && "nothing runs on the node"] } },
  pw: { whenUnset: "delete", legacy: { path: "initialization.userAccount.password" } },
  sshAuthorizedKey: {
    whenUnset: "delete",
    hidesValue: true,
    legacy: { path: "initialization.userAccount.keys", value: ({ sshAuthorizedKey }) => sshAuthorizedKey?.split("\n") },
  },
  ssh: forInstall("ssh"),
  aptCacher: forInstall("aptCacher"),
  aptCacherIp: { ...forInstall("aptCacherIp"), whenUnset: "delete" },
  httpProxy: { ...forInstall("httpProxy"), whenUnset: "delete" },
  httpNoProxy: { ...forInstall("httpNoProxy"), whenUnset: "delete" },
  inheritHostCa: forInstall("inheritHostCa"),
  verbose: forInstall("verbose"),
  githubToken: forInstall("githubToken"),
  appversion: forInstall("appversion"),
} satisfies SettingFields;
