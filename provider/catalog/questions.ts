import { codeLines, plainText, WORD } from "./script-text";

export interface Question {
  /** As the script words it. `…` stands for a part that is filled in when it is asked. */
  text: string;
  /** A key for `answers` that matches it. */
  key: string;
  /** The shell variable that takes the answer. Its name works as a key too. */
  variable?: string;
  line: number;
  during: "install" | "add-on" | "update";
  /** Asked only after some other answer, or only on some machines. */
  conditional: boolean;
  /** Left unanswered, it takes the script's own default. */
  hasDefault: boolean;
  /** Consent to a third party's installer, which `acceptExternalInstaller` gives. */
  consent: boolean;
}

const READ = new RegExp(
  String.raw`(^|[;&|]\s*|\bthen\s+|\bif\s+(?:!\s+)?)(?:IFS=\S*\s+)?read((?:\s+(?:${WORD}))*)(.*)$`,
);
const LIBRARY_PROMPT = /\b(?:prompt_(?:confirm|input|input_required|select|password)|msg_menu)\s+("(?:[^"\\]|\\.)*")/;

/** Finds the places where a script waits for a person, by reading its text. */
export function findQuestions(script: string, during: Question["during"]): Question[] {
  const questions: Question[] = [];
  codeLines(script).forEach((source, index) => {
    const code = source.trim();
    const found = plainRead(code) ?? libraryPrompt(code);
    if (!found) return;
    const { text, variable, guarded } = found;
    questions.push({
      text,
      key: keyFor(text) || (variable ?? text),
      ...(variable && { variable }),
      line: index + 1,
      during,
      conditional: guarded || /^\s/.test(source),
      hasDefault: found.hasDefault,
      consent: during === "install" && variable === "CONFIRM" && /\bexit 10\b/.test(script),
    });
  });
  return questions;
}

interface Site {
  text: string;
  variable?: string;
  guarded: boolean;
  hasDefault: boolean;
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
  return { text, variable: variable ?? "REPLY", guarded: match.index > 0, hasDefault: false };
}

function libraryPrompt(code: string): Site | undefined {
  const quoted = LIBRARY_PROMPT.exec(code)?.[1];
  return quoted === undefined ? undefined : { text: plainText(quoted), guarded: false, hasDefault: true };
}

/** The question without its hints and examples. `helper_answer_key` in prompts.sh cuts at the same places. */
function keyFor(text: string): string {
  return (text.split(/(?<=\?)| [[(<]|:|…/)[0] ?? "").trim();
}
