import { resolveLayers, type Settings } from "../settings";
import { findProjectDir } from "../settings/project-dir";

/** What a container with no settings of its own would get. */
export function defaultSettings(config: Record<string, string>): Settings {
  const vars = config["helper:vars"];
  return resolveLayers({
    name: "doctor",
    env: process.env,
    stackConfig: vars?.startsWith("{") ? (JSON.parse(vars) as unknown) : vars,
    projectDir: findProjectDir(),
    varsDir: config["helper:varsDir"],
  }).settings;
}
