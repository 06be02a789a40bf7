// Sorts what an add-on's script asks: into the questions that declaring it answers, and those for its user.
import { findQuestions, type Question } from "../parsing/questions";
import { codeLines, WORD } from "../parsing/script-text";
import { quirksOf } from "./quirks";

/** An answer that we give, to the `read` of this variable at this line. */
export interface OwnAnswer {
  line: number;
  variable: string;
  answer: string;
}

export interface Dialogue {
  /** For `answers`, and for consent. */
  questions: Question[];
  ownAnswers: OwnAnswer[];
  /** The `if` by which the script finds itself installed, and then offers to uninstall. */
  installedTest?: { line: number; condition: string };
  /** In that case it offers to update, too. */
  offersUpdate: boolean;
}

interface Block {
  head: string;
  /** The lines of its head and of its end. */
  from: number;
  to: number;
}

/** The functions and the first branches of `if` that begin at the margin. */
function blocksOf(lines: string[]): Block[] {
  return lines.flatMap((head, index) => {
    if (!/^(?:if .*; then|(?:function )?\w+ ?\(\) *\{)$/.test(head)) return [];
    const end = lines.findIndex((line, at) => at > index && /^(?:fi|else|elif|\})(?!\w)/.test(line));
    return end < 0 ? [] : [{ head, from: index + 1, to: end + 1 }];
  });
}

const ECHOED = new RegExp(String.raw`^( *)echo -(?:n|en|ne) (${WORD}) *\n *read\b`, "gm");

/** Most ask with `echo -n` and a bare `read`, which becomes one `read -p`. Line numbers stay. */
const withPrompts = (script: string, title: string): string =>
  script.replace(ECHOED, "\n$1read -p $2").replace(/\$\{APP\}|\$APP\b/g, () => title);

const isGoAhead = ({ text, variable }: Question): boolean =>
  variable === "install_prompt" || /^This will install .*proceed/i.test(text);

function updateAnswer({ text }: Question): string | undefined {
  return /\bupdate \((\d)\)/i.exec(text)?.[1] ?? (/^(?:would you like to )?update /i.test(text) ? "y" : undefined);
}

export function findDialogue(name: string, title: string, script: string): Dialogue {
  const lines = codeLines(script);
  const blocks = blocksOf(lines);
  const textOf = ({ from, to }: Block): string => lines.slice(from, to).join("\n");
  const installed = blocks.find(
    (block) => block.head.startsWith("if ") && /already installed[^]*\bread\b/i.test(textOf(block)),
  );
  const dialogue: Dialogue = { questions: [], ownAnswers: [], offersUpdate: false };
  if (installed) dialogue.installedTest = { line: installed.from, condition: installed.head.slice(3, -6) };

  for (const question of findQuestions(withPrompts(script, title), "install")) {
    const { line, text, variable = "" } = question;
    const block = blocks.find(({ from, to }) => line > from && line < to);
    const own = (answer: string) => dialogue.ownAnswers.push({ line, variable, answer });
    const update = block && block === installed ? updateAnswer(question) : undefined;
    if (update) {
      own(update);
      dialogue.offersUpdate = true;
    } else if (/\buninstall/i.test(text)) {
      // Any other wants to remove something that is in the way, and stops the script.
      if (block && block === installed) own("n");
    } else if (isGoAhead(question)) own("y");
    else if (quirksOf(name).declined?.test(text)) own("n");
    else if (/external installer/i.test(lines.slice(Math.max(0, line - 10), line).join("\n"))) {
      own("y");
      dialogue.questions.push({ ...question, consent: true });
    } else if (!/^(?:function )?uninstall|\/etc\/pve\b/.test(block?.head ?? "")) {
      const isMainPath = /^(?:function )?install\b|\binstall_prompt\b/.test(block?.head ?? "");
      dialogue.questions.push({
        ...question,
        during: /^(?:function )?update/.test(block?.head ?? "") ? "update" : "install",
        conditional: isMainPath ? /^ {3}/.test(lines[line - 1] ?? "") : question.conditional,
      });
    }
  }
  lines.forEach((code, index) => {
    if (/^\s*ensure_docker\b/.test(code))
      dialogue.ownAnswers.push({ line: index + 1, variable: "install_docker_prompt", answer: "y" });
  });
  return dialogue;
}
