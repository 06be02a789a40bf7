// The pages of the manual, and the programs on them.
import fs from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import ts from "typescript";
import * as provider from "../../provider";

export const ROOT = path.resolve(__dirname, "../..");
export const FENCE = /^( *)(`{3,})(\w*)[^\n]*\n([^]*?)^\1\2 *$/gm;
const PRELUDE = 'import * as pulumi from "@pulumi/pulumi"; import { HelperContainer } from "pulumi-helper-container"; ';

export const read = (file: string): string => fs.readFileSync(path.resolve(ROOT, file), "utf8");

const inFolder = (folder: string, recursive = false): string[] =>
  fs.readdirSync(path.join(ROOT, folder), { recursive, encoding: "utf8" }).map((name) => `${folder}/${name}`);

export const PAGES = [
  "README.md",
  ...inFolder("docs", true),
  ...inFolder("stacks").map((folder) => `${folder}/README.md`),
].filter((page) => page.endsWith(".md") && fs.existsSync(path.join(ROOT, page)));

export interface Sample {
  page: string;
  /** Of its first line, on the page. */
  line: number;
  code: string;
  /** The page's blocks that begin with a comment which names a file, such as `# defaults/pihole.vars`. */
  files: Record<string, string>;
}

/** A sample without imports gets the two usual ones. */
export function samplesOf(page: string, text = read(page)): Sample[] {
  const blocks = [...text.matchAll(FENCE)].map(({ 3: language, 4: code = "", index }) => ({ language, code, index }));
  const files = blocks.flatMap(({ code }) => {
    const name = /^# ([\w./-]+\.\w+)\n/.exec(code)?.[1];
    return name === undefined ? [] : [[name, code] as const];
  });
  return blocks
    .filter(({ language }) => language === "ts" || language === "typescript")
    .map(({ code, index }) => ({
      page,
      line: text.slice(0, index).split("\n").length + 1,
      code: /^\s*import /m.test(code) ? code : PRELUDE + code,
      files: Object.fromEntries(files),
    }));
}

/** Runs a program in this process, and gives its exports. */
export function runCode(code: string): Record<string, unknown> {
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const { outputText } = ts.transpileModule(code, { compilerOptions });
  const load = createRequire(__filename);
  const exports = {};
  const run = new Function("require", "exports", outputText) as (...args: unknown[]) => void;
  run((name: string): unknown => (name === "pulumi-helper-container" ? provider : load(name)), exports);
  return { ...exports };
}
