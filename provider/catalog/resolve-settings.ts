import { resolve } from "node:path";
import { resolveLayers, type LayerInputs, type Resolution } from "../settings";
import { findProjectDir } from "../settings/project-dir";
import { findAppNow } from "./sources/find-now";
import type { Source } from "./sources/source";

export interface ResolveOptions extends Pick<LayerInputs, "vars" | "stackConfig" | "containerConfig"> {
  /** Catalogue slug. Omitted: a plain container. */
  app?: string;
  /** The resource's name, which gives the hostname. Default: the app's slug, else `container`. */
  name?: string;
  /** The folder of `default.vars` and `defaults/`. Default: `projectDir`. */
  varsDir?: string;
  /** Where relative paths start. Default: the working directory. */
  projectDir?: string;
  /** Refuse the lines that would be dropped with a warning. */
  strict?: boolean;
  /** Default: `process.env`. */
  env?: LayerInputs["env"];
  /** Where the scripts come from. Default: the pin in the project's lock file, else the bundled commit. */
  source?: Source;
}

/**
 * The settings that a `HelperContainer` would get, and where each comes from. Needs neither Pulumi nor a node.
 * A pin that is not in the cache yet is downloaded first.
 * Secrets are not masked in `settings`; `secrets` names them.
 * @throws HelperError with code 2, listing every problem.
 * @example
 * resolveSettings({ app: "pihole", vars: { cpu: 2 } }).settings.cpu // 2
 */
export function resolveSettings(options: ResolveOptions = {}): Resolution {
  const { app: slug, name = slug ?? "container", projectDir = process.cwd(), env = process.env, source } = options;
  const lockDir = source === undefined ? findProjectDir(resolve(projectDir)) : projectDir;
  const app = slug === undefined ? undefined : findAppNow(slug, source, { projectDir: lockDir });
  return resolveLayers({ ...options, app, name, projectDir, env });
}
