// Each undoes the mend of one fault, to show that the simulation would have found that fault.

export type Patch = [file: string, mended: string, undone: string];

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
    patches: [["model/stored/inside-record.ts", "= fieldsBehind(spec, memory, record);", "= [];"]],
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
