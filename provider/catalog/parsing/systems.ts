// One script may serve several systems, with a function for each: `setup_alpine`, `update_deb_based`.
import { codeLines } from "./script-text";

/** A family of distributions, as those functions name it. */
export type System = "deb_based" | "alpine" | "rhel_based" | "suse_based" | "arch_based" | "gentoo_based";

const DISTRIBUTIONS: [System, RegExp][] = [
  ["alpine", /^alpine$/],
  ["rhel_based", /^(fedora|centos|rocky|alma|openeuler|oracle|amazon)/],
  ["suse_based", /suse/],
  ["arch_based", /^arch/],
  ["gentoo_based", /^gentoo$/],
];

export const systemOf = (os: string | undefined): System =>
  DISTRIBUTIONS.find(([, pattern]) => pattern.test(os ?? ""))?.[0] ?? "deb_based";

/** The function of one system. `from` and `to` are the indices of its first and last line. */
export interface Section {
  system: System;
  from: number;
  to: number;
}

const OPENING = /^(?:function )?(?:setup|update)_(alpine|(?:deb|rhel|suse|arch|gentoo)_based) *\(\) *\{/;

export function sectionsOf(script: string): Section[] {
  if (!/\brun_os_(?:setup|update)\b/.test(script)) return [];
  const lines = codeLines(script);
  return lines.flatMap((line, from) => {
    const system = OPENING.exec(line)?.[1] as System | undefined;
    if (!system) return [];
    const to = /; *\} *$/.test(line) ? from : lines.findIndex((other, index) => index > from && /^\} *$/.test(other));
    return to < 0 ? [] : [{ system, from, to }];
  });
}

/** The script with the other systems' functions blanked. Line numbers stay. */
export function forSystem(script: string, system: System): string {
  const others = sectionsOf(script).filter((section) => section.system !== system);
  if (others.length === 0) return script;
  const isOthers = (index: number) => others.some(({ from, to }) => index >= from && index <= to);
  return script
    .split("\n")
    .map((line, index) => (isOthers(index) ? "" : line))
    .join("\n");
}
