import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import ts from "typescript";
import { FENCE, PAGES, read, ROOT, samplesOf, type Sample } from "../support/manual";

/** One run of the compiler. Each sample is a module beside the lab's tests, whose helpers one of them imports. */
function compile(samples: Sample[]): string[] {
  const { options } = ts.parseJsonConfigFileContent(JSON.parse(read("tsconfig.json")), ts.sys, ROOT);
  Object.assign(options, { types: ["node", "mocha"], moduleDetection: ts.ModuleDetectionKind.Force });
  const nameOf = (index: number) => path.join(ROOT, `test/on-node/sample-${index}.ts`).replaceAll(path.sep, "/");
  const files = new Map(samples.map((sample, index) => [nameOf(index), sample]));
  const host = ts.createCompilerHost(options);
  host.readFile = (file) => files.get(file)?.code ?? ts.sys.readFile(file);
  const program = ts.createProgram([...files.keys()], options, host);
  return [...files].flatMap(([name, { page, line }]) => {
    const file = program.getSourceFile(name)!;
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ start = 0, messageText }) =>
        `${page}:${line + file.getLineAndCharacterOfPosition(start).line}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`,
    );
  });
}

/** As GitHub makes them from headings. */
function anchorsOf(text: string): string[] {
  return [...text.replace(FENCE, "").matchAll(/^#+ (.*)/gm)].map(([, heading = ""]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\d _-]/gu, "")
      .replaceAll(" ", "-"),
  );
}

function brokenLinks(page: string, text: string): string[] {
  const prose = text.replace(FENCE, "").replace(/`[^`\n]*`/g, "");
  const targets = [...prose.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: (\S+)/gm)].map(
    ([, inline, named]) => (inline ?? named)!,
  );
  const resolves = (target: string): boolean => {
    const [file, anchor] = decodeURI(target).split("#");
    const found = file ? path.resolve(ROOT, path.dirname(page), file) : path.join(ROOT, page);
    return fs.existsSync(found) && (!anchor || !found.endsWith(".md") || anchorsOf(read(found)).includes(anchor));
  };
  return targets
    .filter((target) => !/^[a-z]+:/.test(target) && !resolves(target))
    .map((target) => `${page}: ${target}`);
}

describe("the manual", () => {
  it("has only samples that compile against the package", () => {
    const samples = PAGES.flatMap((page) => samplesOf(page));
    const wrong = samplesOf("wrong.md", 'Text\n```ts\nnew HelperContainer("a", { memory: 1 });\n```\n');
    const [first = "", ...others] = compile([...wrong, ...samples]);
    assert.ok(samples.length > 0);
    assert.match(first, /^wrong\.md:3: .*'memory'/);
    assert.deepEqual(others, []);
  });

  it("has only links that resolve", () => {
    assert.equal(
      brokenLinks("docs/reference/apps.md", "[a](none.md) [b](apps.md#none) [c](apps.md#questions)").length,
      2,
    );
    assert.deepEqual(
      PAGES.flatMap((page) => brokenLinks(page, read(page))),
      [],
    );
  });
});
