import * as z from "zod/mini";
import { cost, NOTED, type Cost } from "../cost";
import { same } from "../data";
import { isSecret } from "../stored/secret-paths";
import type { FileSpec } from "../stored/spec";
import type { Field, List, Transition } from "./definition";
import { anyText, byteLength, fileMode, input, keyed, list, object, optional, script, text } from "./schemas";

const MOST_BYTES = 2 ** 20;
const MOST_LINES_SHOWN = 10;

const item = object({
  path: input(
    text(
      /^(?!.*\/\.\.?(\/|$))(\/[^/\p{Cc}]+)+$/u,
      "expected a file's absolute path, without control characters, . or ..",
    ),
  ),
  content: input(anyText.check(z.refine((value) => byteLength(value) <= MOST_BYTES, "expected at most 1 MB"))),
  mode: optional(fileMode(/^[0-7]?[0-7]{3}$/)),
  owner: optional(text(/^\w[\w.-]*(:\w[\w.-]*)?$/, 'expected "user" or "user:group", by name or number')),
  onChange: optional(script),
});

/** The lines that only one of the two has. `--diff` shows the rest. */
function changedLines(before: string, after: string): string[] {
  const only = (sign: string, content: string, other: string): string[] => {
    const others = new Set(other.split("\n"));
    const lines = (content === "" ? [] : content.split("\n")).filter((line) => !others.has(line));
    const more = lines.length > MOST_LINES_SHOWN ? [`${sign} … ${lines.length - MOST_LINES_SHOWN} more`] : [];
    return [...lines.slice(0, MOST_LINES_SHOWN).map((line) => `${sign} ${line.slice(0, 200)}`), ...more];
  };
  return [...only("-", before, after), ...only("+", after, before)];
}

function costOf(path: string, { from, to, desired, state }: Transition<FileSpec>): Cost {
  if (!to) return NOTED;
  const { content, mode = from?.mode, owner = from?.owner } = to;
  if (same({ ...from, onChange: undefined }, { content, mode, owner })) return NOTED;
  const was = {
    edited:
      "it was edited in the container. It is written anew, and a copy of the edit stays in /var/lib/helper-container",
    missing: "it is missing in the container, and is written anew",
    none: from ? "it is written anew" : "it is written",
  }[from?.drift ?? "none"];
  // Earlier releases forgot that a content was a secret while `ignoreChanges` kept it.
  const wasIgnored = state.__helper.ignored.some((field) => field === "files" || field === `files:${path}`);
  const isHidden = wasIgnored || [desired, state].some(({ __helper }) => isSecret(__helper, "files", path, "content"));
  const detail = isHidden ? undefined : changedLines(from?.content ?? "", content);
  return { ...cost("live", `${was}${to.onChange === undefined ? "" : ". Then `onChange` runs"}`), detail };
}

/** Not in the config: apply/software/files.ts compares them with the container's. One that is no longer named stays. */
const entry = (path: string): Field<FileSpec> => ({ cost: (transition) => costOf(path, transition), hidesValue: true });

export const FILES: List<z.output<typeof item>[], FileSpec> = {
  schema: list(item),
  toInput: (items) => keyed(items, ({ path, ...file }) => [path, file], "files"),
  entry,
};
