import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { findProjectDir } from "../settings/project-dir";
import type { ConnectionOptions } from "./node-connection";

/** Tells whether something is of the project and stack that are meant, as far as Pulumi can say which those are. */
export async function scopeOf({
  stack,
  host,
}: ConnectionOptions): Promise<(owner: { project: string; stack: string }) => boolean> {
  if (stack === undefined && host !== undefined) return () => true;
  const args = [
    "stack",
    "--show-name",
    "--fully-qualify-stack-names",
    "--non-interactive",
    ...(stack ? [`--stack=${stack}`] : []),
  ];
  const { stdout } = await promisify(execFile)("pulumi", args, { cwd: findProjectDir() }).catch(() => ({ stdout: "" }));
  const [, project, name] = stdout.trim().split("/");
  return (owner) => (project ?? owner.project) === owner.project && (name ?? owner.stack) === owner.stack;
}
