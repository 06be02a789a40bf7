import { existsSync, fstatSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { parse } from "yaml";
import { ExitCode, HelperError } from "../../errors";
import { plural, report } from "../report";

// What `discover` prints is never a whole program where the project has containers already: taken for one, it would
// have Pulumi delete them.

export interface Destination {
  /** Of `--output`. Without it the text is printed. */
  file?: string;
  /** The name of the Pulumi project that the command runs in. */
  project?: string;
  /** The project's program, if the shell has made that our standard output. */
  overwritten?: string;
}

/** The text values of the first of these files that can be read. JSON is YAML too. */
function textsIn(folder: string, ...names: string[]): Record<string, string | undefined> {
  for (const name of names) {
    try {
      const entries = Object.entries(parse(readFileSync(join(folder, name), "utf8")) as object);
      return Object.fromEntries(entries.filter(([, value]) => typeof value === "string"));
    } catch {
      // Pulumi says what is wrong with it.
    }
  }
  return {};
}

function isStandardOutput(file: string): boolean {
  const [output, other] = [fstatSync(1, { bigint: true }), existsSync(file) && statSync(file, { bigint: true })];
  return output.isFile() && other && output.dev === other.dev && output.ino === other.ino;
}

/** Before any node is asked, so that a failure to connect hides none of this. */
export function openDestination(file: string | undefined, projectDir: string): Destination {
  if (file !== undefined && existsSync(file)) {
    throw new HelperError(ExitCode.invalidInput, `${file} exists, and \`discover\` overwrites no file.`, {
      phase: "settings",
      remedy: "Give --output another name. Containers that were adopted from that file are not listed again.",
    });
  }
  const { name, main } = textsIn(projectDir, "Pulumi.yaml", "Pulumi.yml", "Pulumi.json");
  const entry = main ?? textsIn(projectDir, "package.json").main ?? ".";
  const programs = [entry, join(entry, "index.ts"), join(entry, "index.js"), "index.ts"];
  const program = programs.map((path) => resolve(projectDir, path)).find(isStandardOutput);
  const overwritten = name !== undefined && program !== undefined ? relative(".", program) : undefined;
  if (overwritten !== undefined) {
    report(
      "warning",
      `The output goes into ${overwritten}, the project's program. If that declared any resource before, bring it back ` +
        "now: `pulumi up` deletes what the program no longer has. Use `discover --output adopted.ts` instead.",
    );
  }
  return { file, project: name, overwritten };
}

/** Makes a program fail that has taken the place of the project's own. Pulumi deletes nothing after a failure. */
function refusal(managed: readonly number[]): string {
  const text =
    `\`discover\` was redirected into this program, and left out the containers that the project has already: ${managed.join(", ")}. ` +
    "Make sure that they are declared, or Pulumi deletes them. Then remove this line.";
  return `throw new Error(${JSON.stringify(text)});\n\n`;
}

/** `managed` are the IDs of the containers that the project has already. */
export function deliverProgram(program: string, to: Destination, managed: readonly number[]): void {
  if (managed.length > 0) {
    report(
      "warning",
      `This project has ${plural(managed.length, "container")} already, which the output leaves out: ${managed.join(", ")}. ` +
        "Keep the output in a file of its own, and import that. In the place of your program, it would have Pulumi delete them.",
    );
  }
  deliver(to.overwritten !== undefined && managed.length > 0 ? refusal(managed) + program : program, to);
  if (to.file === undefined) return;
  const module = `./${relative(".", to.file).replaceAll("\\", "/").replace(/\.ts$/, "")}`;
  report("info", `Read it, and add to your program: import ${JSON.stringify(module)};`);
}

export function deliver(text: string, { file }: Destination): void {
  if (file === undefined) return void process.stdout.write(text);
  writeFileSync(file, text, { flag: "wx" });
  report("ok", `Wrote ${file}.`);
}
