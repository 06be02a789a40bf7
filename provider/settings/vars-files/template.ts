import { SETTING_KEYS, settingOf, type SettingKey } from "../keys/keys";

// Each container needs its own.
const PER_CONTAINER: SettingKey[] = ["ctid", "hostname", "mac", "ipv6Static"];

const HEADER = `# Settings for every container of this project. Remove the # before a var_ line to use it.
# For one app: defaults/<app>.vars, which wins over this file. An app never gets less than it declares from here.
# Passwords and tokens belong in Pulumi's config: pulumi config set --secret --path helper:vars.pw
# To see the result: npx helper-container resolve [APP]
`;

/** A default.vars that sets nothing, and lists what it could set. */
export function defaultVarsTemplate(): string {
  const settings = SETTING_KEYS.filter((key) => !PER_CONTAINER.includes(key))
    .map(settingOf)
    .filter((setting) => setting.secret !== true);
  const entries = settings.map((setting, index) => {
    const heading = setting.group === settings[index - 1]?.group ? "" : `\n# --- ${setting.group} ---\n`;
    const value = "default" in setting ? setting.write(setting.default) : "";
    const hint = typeof setting.default === "boolean" ? "" : `# Takes ${setting.expected}.\n`;
    return `${heading}\n# ${setting.description}\n${hint}# ${setting.fileKey}=${value}\n`;
  });
  return HEADER + entries.join("");
}
