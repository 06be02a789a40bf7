import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";
import ts from "typescript";

const PROVIDER = path.resolve(__dirname, "../../provider");

function importsOf(file: string): string[] {
  const { importedFiles } = ts.preProcessFile(fs.readFileSync(file, "utf8"));
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => path.resolve(path.dirname(file), fileName))
    .flatMap((stem) => [`${stem}.ts`, `${stem}/index.ts`].find((candidate) => fs.existsSync(candidate)) ?? []);
}

function circlesIn(files: string[], edges: (file: string) => string[]): string[][] {
  const [circles, done] = [[] as string[][], new Set<string>()];
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file]);
    if (done.has(file) || trail.includes(file)) return;
    for (const next of edges(file)) visit(next, [...trail, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  return circles;
}

describe("the files of provider/", () => {
  it("import each other in no circle, not even for a type", () => {
    const files = (fs.readdirSync(PROVIDER, { recursive: true }) as string[]).filter((file) => file.endsWith(".ts"));
    const circles = circlesIn(
      files.map((file) => path.join(PROVIDER, file)),
      importsOf,
    );
    assert.deepEqual(
      circles.map((circle) => circle.map((file) => path.relative(PROVIDER, file)).join(" > ")),
      [],
    );
    assert.deepEqual(
      circlesIn(["a"], (file) => [file === "a" ? "b" : "a"]),
      [["a", "b", "a"]],
    );
  });
});
