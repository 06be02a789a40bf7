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

function renderPage(): string {
  const groups = [...new Set(SETTING_KEYS.map((key) => settingOf(key).group))].map((group) => {
    const rows = SETTING_KEYS.filter((key) => settingOf(key).group === group).map(row);
    return `## ${group}\n\n| Key | In a file | Default | Change | Meaning |\n|-|-|-|-|-|\n${rows.join("\n")}\n`;
  });
  const changes = Object.entries(EFFECTS).map(([name, effect]) => `| ${name} | ${effect} |`);
  return `<!-- Generated from provider/settings/keys/keys.ts by \`npm run docs\`. -->

# Settings

A program's \`vars\` uses the key, a \`.vars\` file and the environment use the \`var_\` name, and stack config takes either.
[Precedence](precedence.md) says which one wins, and [.vars files](vars-files.md) how a file is read and written.

\`\`\`ts
new HelperContainer("dns", { app: "pihole", vars: { cpu: 2, ram: 1024, ssh: true, tags: ["dns"] } });
\`\`\`

A setting whose default is \`yes\`, \`no\`, \`1\` or \`0\` and that names no other values is a switch: \`true\` or \`false\` in a program.
An app's own figures come before the defaults below.

| Change | Effect |
|-|-|
${changes.join("\n")}

${groups.join("\n")}`;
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
