import { quote as quoteWord } from "shlex";
import { ExitCode, HelperError } from "../errors";

/** A shell would drop a NUL or cut the text there, and so run something else than was meant. */
export function refuseNul(text: string): void {
  if (text.includes("\0")) {
    throw new HelperError(ExitCode.invalidInput, "a value holds a NUL character, which no command can be given", {
      phase: "settings",
      remedy: "Remove the character. To pass binary data, encode it as base64.",
    });
  }
}

/** `text` as one shell word that stays text. */
export function quote(text: string): string {
  refuseNul(text);
  return quoteWord(text);
}

/** A command line in which each argument stays one word. */
export function command(...argv: readonly (string | number)[]): string {
  return argv.map((argument) => quote(String(argument))).join(" ");
}
