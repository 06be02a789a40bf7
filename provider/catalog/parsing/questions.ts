import { codeLines, plainText, WORD } from "./script-text";
import { sectionsOf, type System } from "./systems";
import { variablesReadIn } from "./variables";

export interface Question {
  /** As the script words it. `…` stands for a part that is filled in when it is asked. */
  text: string;
  /** A key for `answers` that matches it. */
  key: string;
  /** The shell variable that takes the answer. Its name works as a key too. */
  variable?: string;
  /** The app's own `var_*` variable that answers it beforehand, from `env` or the app's file. */
  preset?: string;
  /** Asked only on this system, of the several that the script offers. */
  system?: System;
  line: number;
  during: "install" | "add-on" | "update";
  /** Asked only after some other answer, or only on some machines. */
  conditional: boolean;
  /** Left unanswered, it takes the script's own default. */
  hasDefault: boolean;
  /** Consent to a third party's installer, which `acceptExternalInstaller` gives. */
  consent: boolean;
  /** The scripts are not at hand, so that `text` is only the key. */
  isAbridged?: true;
}

/** What the package carries of a question. */
export type QuestionKey = Omit<Question, "text" | "isAbridged">;

const READ = new RegExp(
  String.raw`(^|[;&|]\s*|\bthen\s+|\bif\s+(?:!\s+)?)(?:IFS=\S*\s+)?read((?:\s+(?:${WORD}))*)(.*)$`,
);
const LIBRARY_PROMPT = /\b(?:prompt_(?:confirm|input|input_required|select|password)|msg_menu)\s+("(?:[^"\\]|\\.)*")/;

/** Finds the places where a script waits for a person, by reading its text. */
export function findQuestions(script: string, during: Question["during"]): Question[] {
  const lines = codeLines(script);
  const sections = sectionsOf(script);
  const questions = lines.flatMap((source, index) =>
    roundsOf(lines, index).flatMap((code): Question[] => {
      const found = plainRead(code) ?? libraryPrompt(code) ?? libraryConsent(code);
      if (!found) return [];
      const { text, variable, guarded, hasDefault } = found;
      const consent = found.isConsent ?? (during === "install" && variable === "CONFIRM" && /\bexit 10\b/.test(script));
      const section = sections.find(({ from, to }) => index >= from && index <= to);
      const margin = section ? indentOf(lines.slice(section.from + 1).find((line) => line.trim()) ?? "") : 0;
      const preset = presetFor(variable, lines, index);
      const place = {
        ...(preset && { preset }),
        ...(section && { system: section.system }),
        line: index + 1,
        during,
        conditional: guarded || indentOf(source) > margin,
      };
      return [
        { text, key: keyFor(text) || (variable ?? text), ...(variable && { variable }), ...place, hasDefault, consent },
      ];
    }),
  );
  // A key that would answer another question as well gives way to as much of the text as is known.
  const isShared = ({ key, text }: Question) => questions.some((other) => other.key === key && other.text !== text);
  return questions.map((question) =>
    isShared(question) ? { ...question, key: question.text.split("…")[0]?.trim() || question.key } : question,
  );
}

export function askedOn<Asked extends QuestionKey>(system: System | undefined, questions: Asked[]): Asked[] {
  return questions.filter((question) => !system || !question.system || question.system === system);
}

const indentOf = (line: string): number => line.search(/\S/);

/** A question that is sure to come can stop a preview, so here the lack of indentation is not taken for proof. */
export function findInstallerQuestions(script: string): Question[] {
  const [lines, sections] = [codeLines(script), sectionsOf(script)];
  return findQuestions(script, "install").map((question) => {
    const index = question.line - 1;
    const start = sections.find(({ from, to }) => index >= from && index <= to)?.from ?? -1;
    return mayBeSkipped(lines.slice(start + 1, index).join("\n")) ? { ...question, conditional: true } : question;
  });
}

/** Whether the line that follows this code may never run. */
function mayBeSkipped(code: string): boolean {
  const count = (pattern: RegExp): number => code.match(pattern)?.length ?? 0;
  const opened = count(/(?:^|[;&|]) *(?:if|case|for|while|until) |^(?:function +)?[\w-]+ *(?:\(\) *)?\{$/gm);
  const closed = count(/(?:^|;) *(?:fi|esac|done)\b|^\}/gm);
  return opened > closed || /(?:&&|\|\|)[\s\\]*$/.test(code) || /\bexit(?: +0)? *(?:;|$)|\bexec +0?</m.test(code);
}

/** How many lines before a question its variable is looked for. */
const PRESET_REACH = 5;

/** The variable that keeps a question from being asked: one that is tested, or put into the question's own, just before. */
function presetFor(variable: string | undefined, lines: string[], index: number): string | undefined {
  for (let at = index; at >= Math.max(0, index - PRESET_REACH); at--) {
    const code = lines[at]?.trim() ?? "";
    if (at < index && (/^fi\b/.test(code) || plainRead(code) || libraryPrompt(code))) return undefined;
    const [, tested] = /-[zn] +"?(\$\{?var_\w+)/.exec(code) ?? [];
    const [, target, assigned] = /^(?:local +)?(\w+)="?(\$\{?var_\w+)/.exec(code) ?? [];
    const isTarget = variable === undefined ? at === index : target === variable;
    const [name] = variablesReadIn(tested ?? (isTarget ? assigned : undefined) ?? "");
    // A test that lets a question through is for emptiness, or has the question in its `else` or behind `||`.
    const between = lines.slice(at, index + 1).join("\n");
    if (name) return !tested || /-z +"?\$\{?var_|\|\||\belse\b/.test(between) ? name : undefined;
  }
  return undefined;
}

/** A line as it reads in each round of a `for` over fixed words, if it names that loop's variable. Else as it is. */
function roundsOf(lines: string[], index: number): string[] {
  const code = lines[index]?.trim() ?? "";
  if (!/\b(?:read|prompt_\w+)\s.*\$/.test(code)) return [code];
  const before = lines.slice(0, index).join("\n");
  for (const loop of before.matchAll(/^( *)for (\w+) in (.*?); *do$/gm)) {
    const [, indent, name, list = ""] = loop;
    const use = new RegExp(String.raw`\$(?:\{${name}(\^{0,2})\}|${name}\b)`, "g");
    if (new RegExp(`^${indent}done\\b`, "m").test(before.slice(loop.index)) || !code.match(use)) continue;
    const array = /^"\$\{(\w+)\[@\]\}"$/.exec(list)?.[1];
    const words = array ? new RegExp(String.raw`^ *${array}=\((.*)\)$`, "m").exec(before)?.[1] : list;
    if (!words || !/^[\w\s"'.-]+$/.test(words)) continue;
    return (words.match(new RegExp(WORD, "g")) ?? []).map(plainText).map((word) =>
      code.replace(use, (_, carets = "") => {
        const upper = [0, 1, word.length][String(carets).length];
        return word.slice(0, upper).toUpperCase() + word.slice(upper);
      }),
    );
  }
  return [code];
}

interface Site {
  text: string;
  variable?: string;
  guarded: boolean;
  hasDefault: boolean;
  isConsent?: true;
}

function plainRead(code: string): Site | undefined {
  const match = READ.exec(code);
  if (!match) return undefined;
  const [, before = "", argumentText = "", rest = ""] = match;
  const piped = before.startsWith("|") && code[match.index - 1] !== "|";
  if (piped || /^\s*<(?!\s*\/dev\/tty)/.test(rest) || /^(while|until)\b/.test(code)) return undefined;

  const words = argumentText.match(new RegExp(WORD, "g")) ?? [];
  let text = "";
  let variable: string | undefined;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (/^-[a-z]*p$/.test(word)) text = plainText(words.shift() ?? "");
    else if (/^-[a-z]*u$/.test(word)) return undefined;
    else if (/^-[a-z]*[dinNt]$/.test(word)) words.shift();
    else if (/^[A-Za-z_]\w*$/.test(word)) variable ??= word;
  }
  // With a time limit, or from the terminal, the script goes on without an answer.
  const mayGoOn = /\s-[a-z]*t(?:\s|\d)/.test(argumentText) || /^\s*</.test(rest);
  return { text, variable: variable ?? "REPLY", guarded: match.index > 0 || mayGoOn, hasDefault: false };
}

function libraryPrompt(code: string): Site | undefined {
  const quoted = LIBRARY_PROMPT.exec(code)?.[1];
  return quoted === undefined ? undefined : { text: plainText(quoted), guarded: false, hasDefault: true };
}

function libraryConsent(code: string): Site | undefined {
  const call = /(?:^|[;&|]|\bthen|\bif|!) *confirm_external_installer(?!\w| *\()/.exec(code);
  if (!call) return undefined;
  return { text: "Run the third party's installer?", guarded: call.index > 0, hasDefault: false, isConsent: true };
}

/** The question without its hints and examples. `helper_answer_key` in prompts.sh cuts at the same places. */
function keyFor(text: string): string {
  return (text.split(/(?<=\?)| [[(<]|:|…/)[0] ?? "").trim();
}
