import { resolveLayers, type LayerInputs, type Resolution } from "../settings";
import { settingsError } from "../settings/findings";
import { offlineCatalog } from "./sources/open";
import { parseSource, type FolderSource } from "./sources/source";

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
  /** A local checkout of the scripts. Default: the commit that the package was built against. */
  source?: FolderSource;
}

/**
 * The settings that a `HelperContainer` would get, and where each comes from. Needs neither Pulumi nor a node.
 * Secrets are not masked in `settings`; `secrets` names them.
 * @throws HelperError with code 2, listing every problem.
 * @example
 * resolveSettings({ app: "pihole", vars: { cpu: 2 } }).settings.cpu // 2
 */
export function resolveSettings(options: ResolveOptions = {}): Resolution {
  const { app: slug, name = slug ?? "container", projectDir = process.cwd(), env = process.env, source } = options;
  if (slug !== undefined && source !== undefined && !("dir" in parseSource(source)))
    throw settingsError(
      "resolveSettings downloads nothing, so its source must be a folder.",
      "Pass { dir: checkout }.",
    );
  const app = slug === undefined ? undefined : offlineCatalog(source, projectDir).find(slug);
  return resolveLayers({ ...options, app, name, projectDir, env });
}
