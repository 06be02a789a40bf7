// Where one offer is made.
import fs from "node:fs";
import path from "node:path";
import { CACHE, run } from "../../../../scripts/bootstrap.cjs";
import { fileOf, INDEX, type Stage } from "../site";

export const recipeFile = (name: string): string => path.join(__dirname, "../recipes", `${name}.sh`);

export class Workshop {
  private readonly benches: string;

  constructor(
    private readonly folder: string,
    private readonly template: string,
  ) {
    this.benches = path.join(folder, "benches");
    fs.mkdirSync(this.benches);
  }

  /** Where the file for a URL goes. Its folder is made. */
  place(stage: Stage, url: string): string {
    const file = fileOf(path.join(this.folder, stage), url);
    const target = url.endsWith("/") || new URL(url).pathname === "/" ? path.join(file, INDEX) : file;
    fs.mkdirSync(path.dirname(target), { recursive: true });
    return target;
  }

  write(stage: Stage, url: string, content: string): void {
    fs.writeFileSync(this.place(stage, url), content);
  }

  /** Runs bash, with the functions of tools.sh, in an empty folder, which it returns. */
  shell(script: string, variables: Record<string, string> = {}): string {
    const cwd = fs.mkdtempSync(`${this.benches}/`);
    const APT_STATE = path.join(CACHE, "internet", path.relative(CACHE, this.template).replaceAll(path.sep, "-"));
    const env = { ...process.env, FILL: __dirname, TEMPLATE: this.template, APT_STATE, ...variables };
    run("bash", ["-c", `source "$FILL/tools.sh"; ${script}`], { cwd, env });
    return cwd;
  }

  build(recipe: string, file: string, version = "1.0.0"): void {
    this.shell('source "$RECIPE"', { RECIPE: recipeFile(recipe), OUT: file, VERSION: version });
  }

  tidy(): void {
    fs.rmSync(this.benches, { recursive: true });
  }
}
