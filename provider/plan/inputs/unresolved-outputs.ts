import { ExitCode, HelperError } from "../../errors";
import { valueAt } from "../../model";

/** What the SDK gives where an output is put into a text, or into JSON. */
const SDK_EXCUSE = /Calling \[to(String|JSON)\] on an \[Output<T>\] is not supported/;
const REMEDY =
  "Write pulumi.interpolate`http://${box.ip}` in the place of `http://${box.ip}`, or use `pulumi.jsonStringify`.";

function pathsWithExcuse(value: unknown, path: string[]): string[][] {
  if (typeof value === "string") return SDK_EXCUSE.test(value) ? [path] : [];
  if (typeof value !== "object" || value === null) return [];
  return Object.entries(value).flatMap(([key, part]) => pathsWithExcuse(part, [...path, key]));
}

/** Refuses a text that was to hold another resource's output. One that a container has already gets a warning. */
export function checkOutputsInTexts(olds: object, news: object): string[] {
  return pathsWithExcuse(news, []).map((path) => {
    const problem = `${path.join(".")} holds an error text of Pulumi's where another resource's output was meant.`;
    if (SDK_EXCUSE.test(String(valueAt(olds, path)))) return `${problem} ${REMEDY}`;
    throw new HelperError(ExitCode.invalidInput, problem, { phase: "settings", remedy: REMEDY });
  });
}
