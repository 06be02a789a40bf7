import { renameSync, rmSync, writeFileSync } from "node:fs";

/** Writes a file so that another process sees either the old text or the new. */
export function replaceFile(path: string, text: string): void {
  const draft = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(draft, text);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
