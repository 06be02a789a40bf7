import type { Key } from "node:readline";
import { cleanText, HelperError } from "../../errors";
import { readValue, settingOf, type LayerInputs, type SettingValue } from "../../settings";
import { sortFindings } from "../../settings/findings";
import { readLayers } from "../../settings/layers/layers";
import { reaches } from "../../settings/keys/network-values";
import { mergeLayers } from "../../settings/layers/resolve";
import { whyNotWritable } from "../../settings/vars-files/write";
import { paint, report } from "../report";
import { changesFor, draftAppFile, mergeFiles } from "./app-file";
import { settingsTable } from "./table";
import { commitDraft, secretCommand, type Draft, type WriteOptions } from "./vars-file";
import { STEPS, type Answers, type Step } from "./wizard-steps";

type Prompts = typeof import("@clack/prompts", { with: { "resolution-mode": "import" } });

const BACK = Symbol("back");
const YES_NO: Step["choices"] = [
  [true, "Yes"],
  [false, "No"],
];

/** The prompts cancel on Escape and on Ctrl-C alike. Here the one goes back and the other quits. */
async function orBack<T>(prompt: Promise<T>): Promise<Exclude<T, symbol> | typeof BACK> {
  let escaped = false;
  const listen = (_text: string, key?: Key): void => void (escaped = key?.name === "escape");
  process.stdin.on("keypress", listen);
  const answer = await prompt.finally(() => process.stdin.off("keypress", listen));
  if (typeof answer !== "symbol") return answer as Exclude<T, symbol>;
  if (escaped) return BACK;
  throw new HelperError(130, "Cancelled.", { phase: "settings", remedy: "Nothing was saved." });
}

/** Runs a prompt in which Page Down acts as Enter, and tells whether that was the last key. */
async function orRest<T>(prompt: Promise<T>): Promise<{ answer: T; acceptsRest: boolean }> {
  const enter = { name: "return" };
  let acceptsRest = false;
  const listen = (_text: string, key?: Key): void => {
    if (key === enter) return;
    acceptsRest = key?.name === "pagedown";
    if (acceptsRest) process.stdin.emit("keypress", "\r", enter);
  };
  process.stdin.on("keypress", listen);
  const answer = await prompt.finally(() => process.stdin.off("keypress", listen));
  return { answer, acceptsRest };
}

function objection({ key, title, required }: Step, text: string, answers: Answers, name: string): string | undefined {
  const { value, problem } = readValue(key, text, title);
  if (value === undefined) return problem ?? (required ? `Expected ${settingOf(key).expected}.` : undefined);
  const why = whyNotWritable(key, value);
  if (why) return `This ${why}. Use: ${secretCommand(key, name)}`;
  const net = String(answers.get("net") ?? "dhcp");
  return key === "gateway" && net !== "dhcp" && !reaches(net, String(value)) ? `It is outside ${net}.` : undefined;
}

async function ask(
  prompts: Prompts,
  step: Step,
  answers: Answers,
  name: string,
): Promise<SettingValue | undefined | typeof BACK> {
  const setting = settingOf(step.key);
  const current = answers.get(step.key);
  const heading = `${STEPS.indexOf(step) + 1}/${STEPS.length} ${step.title}`;
  const message = `${heading}  ${paint("dim", setting.description)}`;
  const choices = step.choices ?? (typeof setting.default === "boolean" ? YES_NO : undefined);
  if (choices) {
    const options = choices.map(([value, label]) => ({ value: value as string | boolean, label }));
    return orBack(prompts.select({ message, options, initialValue: current as string | boolean | undefined }));
  }
  const text = await orBack(
    prompts.text({
      message,
      initialValue: current === undefined ? "" : setting.write(current),
      validate: (typed) => objection(step, typed ?? "", answers, name),
    }),
  );
  return text === BACK ? BACK : readValue(step.key, text).value;
}

/** Shows what the files would give with these answers, and asks what to do. */
async function review(prompts: Prompts, inputs: LayerInputs, draft: Draft): Promise<string | typeof BACK> {
  const { resolution, findings } = mergeFiles(inputs, draft);
  const { errors, warnings } = sortFindings(findings);
  prompts.log.message(`Summary\n${settingsTable({ ...resolution, overridden: {} })}`);
  for (const message of [...errors, ...warnings]) prompts.log.warn(cleanText(message));
  const options = [
    { value: "save", label: "Save" },
    { value: "back", label: "Go back" },
    { value: "quit", label: "Quit without saving" },
  ];
  const choice = await orBack(prompts.select({ message: `Save as app defaults in ${draft.file}?`, options }));
  return choice === "back" ? BACK : choice;
}

export async function runWizard(inputs: LayerInputs, options: WriteOptions): Promise<void> {
  // An invalid value leaves its step empty, so that the wizard can mend it. An unreadable file stops it at once.
  draftAppFile(inputs, new Map());
  const { resolution, findings } = mergeLayers(readLayers(inputs));
  const { settings, secrets } = resolution;
  const prompts = await import("@clack/prompts");
  prompts.intro(
    `Settings for ${inputs.name}. Enter accepts, Page Down accepts all the rest, Esc goes back, Ctrl-C quits.`,
  );
  for (const message of sortFindings(findings).errors) prompts.log.warn(cleanText(message));

  // A secret is neither shown nor saved, and a file has no room for several keys: such steps are left out.
  const steps = STEPS.filter(({ key }) => {
    const value = settings[key];
    return key === "pw" || value === undefined || !(secrets.includes(key) || whyNotWritable(key, value));
  });
  const answers: Answers = new Map(steps.map(({ key }) => [key, key === "pw" ? false : settings[key]]));
  const needed = (): Step[] => steps.filter((step) => step.when?.(answers) ?? true);

  for (let position = 0; ;) {
    const step = needed()[position];
    if (step) {
      const { answer, acceptsRest } = await orRest(ask(prompts, step, answers, inputs.name));
      if (answer !== BACK) answers.set(step.key, answer);
      position = Math.max(0, position + (answer === BACK ? -1 : 1));
      // A step that the answers have made necessary, such as the gateway, is still asked while it has no value.
      const isOpen = (next?: Step): boolean => next?.when !== undefined && answers.get(next.key) === undefined;
      while (acceptsRest && position < needed().length && !isOpen(needed()[position])) position++;
      continue;
    }
    const draft = draftAppFile(inputs, changesToSave(inputs, steps, needed(), answers));
    const choice = await review(prompts, inputs, draft);
    if (choice === BACK) {
      position--;
      continue;
    }
    if (choice === "save") await commitDraft(draft, options);
    else report("info", "Nothing was saved.");
    if (answers.get("pw")) report("info", `To set the password: ${secretCommand("pw", inputs.name)}`);
    return;
  }
}

function changesToSave(inputs: LayerInputs, steps: Step[], needed: Step[], answers: Answers): Answers {
  const { sources } = mergeFiles(inputs).resolution;
  const wanted: Answers = new Map();
  for (const step of steps) {
    const { key } = step;
    if (key === "pw") continue;
    if (needed.includes(step)) wanted.set(key, answers.get(key));
    // A gateway or IPv6 address that the answers have made useless goes; a cacher's address can stay for later.
    else if (/gateway|ipv6/.test(key) && sources[key]?.layer === "app-file") wanted.set(key, undefined);
  }
  return changesFor(inputs, wanted);
}
