import type { Command } from "commander";
import {
  readValue,
  resolveLayers,
  SETTING_KEYS,
  settingOf,
  type LayerInputs,
  type SettingKey,
  type SettingValue,
} from "../../settings";
import { isSecretValue } from "../../settings/entry";
import { error, settle, type Finding } from "../../settings/findings";
import { keyOfConfig, suggestKey } from "../../settings/keys/key-names";
import { whyNotWritable, type Changes } from "../../settings/vars-files/write";
import { report } from "../report";
import {
  addAppFileOptions,
  changesFor,
  draftAppFile,
  openAppInputs,
  warnAbout,
  type AppFileOptions,
} from "../settings/app-file";
import { commitDraft, secretCommand } from "../settings/vars-file";

function readPairs(pairs: string[], resource: string): Changes {
  const changes = new Map<SettingKey, SettingValue | undefined>();
  const findings: Finding[] = [];
  for (const [index, pair] of pairs.entries()) {
    const [, name, text] = /^([\w-]+)=(.*)$/s.exec(pair) ?? [];
    const key = name === undefined ? undefined : keyOfConfig(name);
    if (name === undefined) findings.push(error(`Setting ${index + 1} is not of the form key=value.`));
    else if (!key) findings.push(error(`${name} is no setting.${suggestKey(name, "program")}`));
    else if (text !== "" && isSecretValue(key, text)) {
      findings.push(error(`${name} is a secret, which is never saved in a file. Use: ${secretCommand(key, resource)}`));
    } else {
      const { value, problem } = readValue(key, text, name);
      const why = value === undefined ? undefined : whyNotWritable(key, value);
      if (problem || why) findings.push(error(problem ?? `${name} ${why}. Set it in the program's vars.`));
      changes.set(key, value);
    }
  }
  settle(findings, "the arguments");
  return changes;
}

function currentSettings(inputs: LayerInputs): Changes {
  const { settings, sources, secrets } = resolveLayers(inputs);
  const wanted = new Map<SettingKey, SettingValue>();
  for (const key of SETTING_KEYS) {
    const value = settings[key];
    if (value === undefined) continue;
    const why = secrets.includes(key) ? "is a secret" : whyNotWritable(key, value);
    if (!why) wanted.set(key, value);
    else if (sources[key]?.layer === "env") {
      report("warning", `${settingOf(key).fileKey} ${why}, and is not saved. Use: ${secretCommand(key, inputs.name)}`);
    }
  }
  return changesFor(inputs, wanted);
}

async function save(app: string, pairs: string[], options: AppFileOptions): Promise<void> {
  const inputs = await openAppInputs(app, options);
  const draft = draftAppFile(inputs, pairs.length > 0 ? readPairs(pairs, inputs.name) : currentSettings(inputs));
  if (await commitDraft(draft, options)) warnAbout(inputs, draft);
}

export function register(program: Command): void {
  const command = program.command("save").description("write settings to an app's file, defaults/<app>.vars");
  addAppFileOptions(command)
    .argument("[settings...]", "key=value, or key= to take a key out")
    .addHelpText(
      "after",
      `
Without settings, it saves the sizes that are resolved now, and whatever the environment or --stack adds.
A file that exists keeps its comments and is backed up. Secrets are never saved.

Examples:
  helper-container save pihole cpu=2 ram=1G net=192.168.1.53/24 gateway=192.168.1.1
  helper-container save pihole vlan=
  helper-container save web --plain tags=web,prod`,
    )
    .action(save);
}
