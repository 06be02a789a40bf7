// Undoes the mend of one fault while provider/ is loaded, to show that the simulation would have found that fault.
import assert from "node:assert/strict";
import fs from "node:fs";
import path from "node:path";

type Patch = [file: string, mended: string, undone: string];

/** With each, what the simulation must then complain of. */
export const MUTATIONS: Record<string, { patches: Patch[]; complaint: RegExp }> = {
  "shared-volume": {
    patches: [
      ["plan/gates/whose-volume.ts", "const user = otherUserOf(s, volume);", "const user = undefined;"],
      ["plan/config/marker.ts", "if (isTold ||", "if (true ||"],
    ],
    complaint: /Data is gone/,
  },
  "repeated-destroy": {
    patches: [
      ["plan/removing/delete.ts", "s.memory.installed ? [] :", ""],
      ["plan/removing/delete.ts", "!whyKept(s, volid, true)", "true"],
      ["plan/gates/disk-loss.ts", "requireOurs(s, [action.volume]", "requireOurs(s, []"],
    ],
    complaint: /Data is gone/,
  },
  "record-ignored": {
    patches: [["model/inside-record.ts", "= fieldsBehind(spec, memory, record);", "= [];"]],
    complaint: /The program was not reached/,
  },
  "stop-unchecked": {
    patches: [["plan/gates/stop.ts", "const paths = pathsNeededBy(values, raw);", "const paths = [];"]],
    complaint: /no longer runs|without a cause: start failed/,
  },
  "removal-stays-pending": {
    patches: [["plan/config/mounts.ts", "return keys.length > 0 ?", "return false ?"]],
    complaint: /without a cause|The program was not reached|The next up changes/,
  },
};

/** Call it before anything of provider/ is loaded. */
export function undo(name: string): void {
  const load = require.extensions[".ts"]!;
  const patches = MUTATIONS[name].patches.map(([file, ...texts]) => [
    path.resolve(__dirname, "../../provider", file),
    ...texts,
  ]);
  for (const [file, mended] of patches)
    assert.ok(fs.readFileSync(file, "utf8").includes(mended), `${file} no longer has: ${mended}`);
  require.extensions[".ts"] = (module, filename) => {
    const own = patches.filter(([file]) => file === filename);
    if (own.length === 0) return load(module, filename);
    const code = own.reduce(
      (text, [, mended, undone]) => text.replace(mended, undone),
      fs.readFileSync(filename, "utf8"),
    );
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- only a mutated run needs it
    const { code: compiled } = require("esbuild").transformSync(code, { loader: "ts", format: "cjs" });
    return (module as unknown as { _compile(code: string, filename: string): unknown })._compile(compiled, filename);
  };
}
