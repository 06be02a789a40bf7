import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type * as z from "zod";
import { ExitCode, HelperError } from "../errors";
import type { Shell } from "../ssh";

export interface Reply {
  status: number;
  /** Both streams. */
  text: string;
}

/** Runs read-only commands side by side, in one round trip. `prelude` runs before them all. */
export async function runBatch<Name extends string>(
  shell: Shell,
  label: string,
  commands: Record<Name, string>,
  prelude = "",
): Promise<Record<Name, Reply>> {
  const boundary = randomUUID();
  const names = Object.keys(commands) as Name[];
  const script = [
    prelude,
    ...names.map((name, n) => `exec {fd${n}}< <( (\n${commands[name]}\n) 2>&1; printf '\\n${boundary} %s\\n' $?)`),
    ...names.map((_, n) => `cat <&$fd${n}`),
  ].join("\n");
  const result = await shell.run(script, { label });
  const parts = result.stdout.split(new RegExp(`\\n${boundary} (\\d+)\\n`));
  if (parts.length !== names.length * 2 + 1) throw badReply(label, result.stderr || result.stdout);
  const replies = names.map((name, n) => [name, { text: parts[n * 2], status: Number(parts[n * 2 + 1]) }]);
  return Object.fromEntries(replies) as Record<Name, Reply>;
}

const GATHER_MILLISECONDS = 20;
const MOST_GATHERED = 64;

/** Makes one call of `askAll` of the questions that come within a moment, or while the last call is under way. */
export function gathered<Question, Answer>(
  askAll: (questions: Question[]) => Promise<Answer[]>,
): (question: Question) => Promise<Answer> {
  let open: { questions: Question[]; answers: Promise<Answer[]> } | undefined;
  let last: Promise<unknown> = Promise.resolve();
  return async (question) => {
    if (!open || open.questions.length === MOST_GATHERED) {
      const questions: Question[] = [];
      const answers = Promise.all([last, sleep(GATHER_MILLISECONDS)]).then(() => {
        if (open?.questions === questions) open = undefined;
        return askAll(questions);
      });
      last = answers.catch(() => undefined);
      open = { questions, answers };
    }
    const index = open.questions.push(question) - 1;
    return (await open.answers)[index] as Answer;
  };
}

export function badReply(label: string, text: string): HelperError {
  return new HelperError(ExitCode.badReply, `Could not ${label}: the node's answer was not what Proxmox VE sends.`, {
    phase: "read",
    logTail: linesOf(text),
    remedy: "Try again. If it stays so, run `helper-container doctor`.",
  });
}

export function linesOf(text: string): string[] {
  return text.split("\n").filter((line) => line.trim() !== "");
}

export function parseJson<T>(label: string, text: string, schema: z.ZodType<T>): T {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    throw badReply(label, text);
  }
}

/** pvesh prints its answer on one line, and warnings, such as an offline storage, around it. */
export function parsePvesh<T>(label: string, reply: Reply, schema: z.ZodType<T>): T {
  const answer = linesOf(reply.text).findLast((line) => /^[[{]/.test(line));
  return parseJson(label, reply.status === 0 && answer !== undefined ? answer : reply.text, schema);
}
