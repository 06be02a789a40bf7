import { SETTING_KEYS, settingOf, type OnChange, type SettingKey } from "../../provider/settings/keys";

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

/** provider/settings/key-docs.ts */
export function renderKeyDocs(): string {
  return `// Generated from keys.ts by \`npm run docs\`.

/** Carries each setting's description to the editor. */
export interface KeyDocs {
${SETTING_KEYS.map(hoverText).join("")}}
`;
}
