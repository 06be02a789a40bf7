import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { format, resolveConfig } from "prettier";
import { SETTING_KEYS, settingOf, type OnChange, type SettingKey } from "../provider/settings/keys/keys";

const EFFECTS: Record<OnChange, string> = {
  live: "A change applies to the running container.",
  restart: "A change restarts the container.",
  replace: "A change needs a new container, and so `allowReplace`.",
  none: "A change does nothing to a container that exists.",
};

function hoverText(key: SettingKey): string {
  const setting = settingOf(key);
  const lines = [
    setting.description,
    ...(setting.expected === "yes or no" ? [] : [`Takes ${setting.expected}.`]),
    `${EFFECTS[setting.onChange]} In a file: \`${setting.fileKey}\`.`,
    ...("default" in setting ? [`@default ${JSON.stringify(setting.default)}`] : []),
  ];
  return `  /**\n${lines.map((line) => `   * ${line}\n`).join("")}   */\n  ${key}: unknown;\n`;
}

function renderKeyDocs(): string {
  return `// Generated from keys.ts by \`npm run docs\`.

/** Carries each setting's description to the editor. */
export interface KeyDocs {
${SETTING_KEYS.map(hoverText).join("")}}
`;
}

const cell = (text: string): string => text.replaceAll("_", "\\_");

function row(key: SettingKey): string {
  const setting = settingOf(key);
  const secret = setting.secret === true ? " Secret." : setting.secret ? " Secret if it holds credentials." : "";
  const takes = setting.expected === "yes or no" ? "" : ` Takes ${cell(setting.expected)}.`;
  const fallback = "default" in setting ? `\`${setting.write(setting.default)}\`` : "";
  return `| \`${key}\` | \`${setting.fileKey}\` | ${fallback} | ${setting.onChange} | ${setting.description}${takes}${secret} |`;
}

const NOTES = `## More about some settings

| Setting | What to know |
|-|-|
| \`containerStorage\`, \`templateStorage\` | If one is not set and only one storage fits, that is used. Otherwise it is \`local-lvm\`, \`local-zfs\` or \`local\`. If none of those fits, you must set it |
| \`os\`, \`version\` | The newest fitting template on the node's storages is used. If there is none, the newest one that Proxmox offers is downloaded |
| \`net\` as a range | The container gets the first address that is in no guest's config, and that answers no ping from the node |
| \`net\` as one address | It is refused if another guest has it on the same bridge and VLAN. Two containers of a stack may swap their addresses |
| \`net: "none"\` | The container has no IPv4 address, and so no output \`ip\`. Its \`url\` has the IPv6 address |
| \`gpu\` | The container gets every DRM, AMD and NVIDIA device of the node, owned by its groups \`video\` and \`render\`. They are chosen anew after a migration, and when a refresh finds that one is gone or back. \`up\` names one that is missing. If the node has \`/dev/kfd\`, a new container gets 4 GiB more disk. For one GPU of several, or a Coral, use the argument \`devices\` |
| \`ns\`, \`searchdomain\` | They also win over what a DHCP lease says |
| \`aptCacher\` | While the cacher does not answer, apt downloads without it |
| \`pw\` | If you remove it, root's password is locked |
| \`postInstall\` | It runs on the node after the first install, with the variables \`APP NSAPP CTID IP HN STORAGE BRG\`. If it fails, that is a warning. Its output is in \`/var/log/community-scripts/post-install-<id>.log\` |
`;

function renderPage(): string {
  const groups = [...new Set(SETTING_KEYS.map((key) => settingOf(key).group))].map((group) => {
    const rows = SETTING_KEYS.filter((key) => settingOf(key).group === group).map(row);
    return `## ${group}\n\n| Key | In a file | Default | Change | Meaning |\n|-|-|-|-|-|\n${rows.join("\n")}\n`;
  });
  const changes = Object.entries(EFFECTS).map(([name, effect]) => `| ${name} | ${effect} |`);
  return `<!-- Generated from provider/settings/keys/keys.ts by \`npm run docs\`. -->

# Settings

Settings are the helper scripts' \`var_*\` values. In a program's \`vars\`, use the key. In a \`.vars\` file and in the environment,
use the \`var_\` name. The stack's config takes either.
[Precedence](precedence.md) says which one wins, and [.vars files](vars-files.md) how a file is read and written.

\`\`\`ts
new HelperContainer("dns", { app: "unbound", vars: { cpu: 2, ram: 1024, ssh: true, tags: ["dns"] } });
\`\`\`

A setting whose default is \`yes\`, \`no\`, \`1\` or \`0\` and that names no other values is a switch: \`true\` or \`false\` in a program.
What an app's script declares wins over the defaults below. The column "Change" says what happens when you change a setting:

| Change | Effect |
|-|-|
${changes.join("\n")}

${groups.join("\n")}
${NOTES}`;
}

const ROOT = join(__dirname, "..");

/** The files that follow the key table, by path. */
export async function renderSettingsDocs(): Promise<Map<string, string>> {
  const files = new Map([
    [join(ROOT, "docs", "reference", "settings.md"), renderPage()],
    [join(ROOT, "provider", "settings", "keys", "key-docs.ts"), renderKeyDocs()],
  ]);
  for (const [filepath, text] of files) {
    files.set(filepath, await format(text, { ...(await resolveConfig(filepath)), filepath }));
  }
  return files;
}

if (require.main === module) {
  void renderSettingsDocs().then((files) => files.forEach((text, path) => writeFileSync(path, text)));
}
