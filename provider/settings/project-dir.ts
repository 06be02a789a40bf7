import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

export const isPulumiProject = (dir: string): boolean =>
  ["Pulumi.yaml", "Pulumi.yml", "Pulumi.json"].some((name) => existsSync(join(dir, name)));

/** The nearest folder upwards that has a Pulumi.yaml, as Pulumi finds it; else `start` itself. */
export function findProjectDir(start: string = process.cwd()): string {
  for (let dir = start; ; dir = dirname(dir)) {
    if (isPulumiProject(dir)) return dir;
    if (dirname(dir) === dir) return start;
  }
}
