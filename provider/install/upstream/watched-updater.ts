import { codeLines } from "../../catalog/parsing/script-text";

const DEFINITION = /^(\s*)(?:function\s+update_script(?![\w-])(?:\s*\(\s*\))?|update_script\s*\(\s*\))/;
const WATCHED =
  '$1update_script() { : helper-wrapper; helper_update update_script "$$@"; }; helper_library_update_script()';

/** Beside the script, which may find its library by its own path. */
export const watchedPath = (slug: string): string => `ct/${slug}.watched`;

/**
 * A ct/ script in which every call of `update_script` goes through shell/updater.sh. Only the line that opens the
 * function differs. Wrapping it in bash would cost its line numbers, which errors name.
 */
export function watchedScript(script: string): string {
  const code = codeLines(script);
  return script
    .split("\n")
    .map((line, index) => (code[index] ? line.replace(DEFINITION, WATCHED) : line))
    .join("\n");
}
