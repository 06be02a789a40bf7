import { codeLines, plainText } from "./script-text";

const PRINTS = /^\s*(?:echo(?: -\w+)?|msg_(?:ok|info|warn))\s+(".*")\s*$/;
const SUCCESS = /^completed successfully|successfully initialized/i;
const ONLY_ADDRESS = /^(?:access it using the following (?:URL|IP):|(?:\w+:\/\/)?<ip>\S*)$/i;
const INSTRUCTION =
  /\b(?:run|running:|next steps|configure|configuration is required|complete|create (?:your|an)|modify)(?!\w)/i;

/** What a ct/ script tells its user at the end, if that is more than an address. With `<ip>` and `<ctid>` left open. */
export function closingWords(script: string, name: string): string[] {
  const [, end = ""] = script.split(/^description\s*$/m);
  const lines = codeLines(end)
    .flatMap((line) => PRINTS.exec(line)?.[1] ?? [])
    .map((text) =>
      text
        .replace(/\$\(ct_exec_hint ([^)]*)\)/g, "pct exec <ctid> -- $1")
        .replace(/\$\{?(?:LOCAL_)?IP\b\}?/g, "<ip>")
        .replace(/\$\{?CTID\b\}?/g, "<ctid>")
        .replace(/\$\{?APP\b\}?/g, () => name)
        .replace(/\$\{(?:GATEWAY|CREATING|VERIFYPW|CM)\}|\\n/g, "")
        // A dollar sign that the script prints must not be taken for one that the shell fills in.
        .replaceAll("\\$", "\0"),
    )
    .map((text) => plainText(text).replaceAll("\0", "$").replaceAll('\\"', '"'))
    .filter((line) => line !== "" && !SUCCESS.test(line));
  return lines.every((line) => ONLY_ADDRESS.test(line)) ? [] : lines;
}

/** Whether those words leave the user something to do before the app is of use. */
export const isManualStep = (words: string[]): boolean => words.some((line) => INSTRUCTION.test(line));
