// Reading a shell script as text. Nothing of it is run.

export const WORD = String.raw`"(?:[^"\\]|\\.)*"|'[^']*'|[^\s"';&|<>)]+`;
const HEREDOC = /(?<!<)<<-?\s*['"]?([A-Za-z_]\w*)/;

/** A script's lines, with comments and the text of here-documents blanked, so that line numbers stay. */
export function codeLines(script: string): string[] {
  let heredoc: string | undefined;
  return script.split("\n").map((source) => {
    const code = source.trim();
    if (heredoc) {
      if (code === heredoc) heredoc = undefined;
      return "";
    }
    if (code.startsWith("#")) return "";
    heredoc = HEREDOC.exec(code)?.[1];
    return source;
  });
}

/** A script's commands, one a line, with continued lines joined. */
export const commandsOf = (script: string): string => codeLines(script).join("\n").replaceAll("\\\n", " ");

/** A word as a person would read it. `…` stands for a part that only a shell could fill in. */
export function plainText(word: string): string {
  if (word.startsWith("'")) return word.slice(1, -1).trim();
  return word
    .replace(/^"|"$/g, "")
    .replace(/\$\{?(?:TAB\d?|YWB?|BL|RD|B?GN|DGN|CL|BOLD|INFO)\b\}?/g, "")
    .replace(/\$\{[^}]*\}|\$\([^)]*\)|\$\w+/g, "…")
    .replace(/\s+/g, " ")
    .trim();
}

/** A name without case and punctuation, so that "Pi-hole" and "pihole" are one. */
export const squash = (text: string): string => text.toLowerCase().replace(/[^a-z0-9]/g, "");

/** Blanks what a ct/ script does on the node, before its functions and after `start`. Line numbers stay. */
export function updaterPart(script: string): string {
  const [functions = ""] = script.split(/^start\s*$/m);
  return functions.replace(/^[^]*?^variables\s*$/m, (header) => header.replace(/[^\n]/g, ""));
}
