import type * as pulumi from "@pulumi/pulumi";
import { ExitCode, HelperError } from "../../errors";
import { LISTS, type Meta } from "../../model";

const UNIT_SECONDS: Record<string, number> = { h: 3600, m: 60, s: 1, ms: 0.001 };

function durationSeconds(duration: string): number {
  const parts = [...duration.matchAll(/(\d+(?:\.\d+)?)(ms|h|m|s)/g)];
  if (parts.map(([part]) => part).join("") !== duration) {
    throw new HelperError(ExitCode.invalidInput, `\`customTimeouts\` holds "${duration}".`, {
      phase: "settings",
      remedy: 'Write a duration such as "90s", "20m" or "1h30m".',
    });
  }
  return parts.reduce((sum, [, amount, unit = ""]) => sum + Number(amount) * (UNIT_SECONDS[unit] ?? 0), 0);
}

export function timeoutsOf({ customTimeouts = {} }: pulumi.CustomResourceOptions): Meta["timeouts"] {
  const given = (["create", "update", "delete"] as const).flatMap((kind) =>
    customTimeouts[kind] ? [[kind, durationSeconds(customTimeouts[kind])]] : [],
  );
  return Object.fromEntries(given) as Meta["timeouts"];
}

/** Users name the argument, `vars.ram`; the input that Pulumi compares is `settings.ram`, with `origins.ram`. */
export function inputPaths(paths: readonly string[] = []): string[] {
  return paths.flatMap((path) =>
    /^vars\b/.test(path) ? ["settings", "origins"].map((name) => path.replace("vars", name)) : [path],
  );
}

/** The fields that `ignoreChanges` names, which must also be left alone when they drift. */
export function ignoredFields(paths: readonly string[] = []): string[] {
  return inputPaths(paths).flatMap((path) => {
    const [group = "", key] = [...path.matchAll(/\["([^"]*)"\]|([^.[\]]+)/g)].map(([, quoted, bare]) => quoted ?? bare);
    if (group === "origins") return [];
    if (key === undefined || key === "*") return [group];
    if (group === "settings") return [key];
    // An index means nothing to a list that is kept by path, so it stands for the whole list.
    return Object.hasOwn(LISTS, group) && !/^\d+$/.test(key) ? [`${group}:${key}`] : [group];
  });
}
