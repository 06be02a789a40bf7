import type { App } from "./app";
import { bundledCatalog } from "../bundled/bundled";
import type { Catalog } from "./catalog";
import { squash } from "../parsing/script-text";

export interface ContainerClues {
  description?: string;
  hostname?: string;
  tags?: readonly string[];
  /** The text of /usr/bin/update in the container. */
  updateCommand?: string;
}

/** Which app a container holds, from the traces that a helper script leaves, the surest first. */
export function guessApp(clues: ContainerClues, catalog: Catalog = bundledCatalog()): App | undefined {
  const apps = catalog.list();
  const named = (name: string | undefined) =>
    name === undefined
      ? undefined
      : (apps.find((app) => app.slug === name) ??
        apps.find((app) => squash(app.slug) === squash(name)) ??
        apps.find((app) => squash(app.name) === squash(name)) ??
        catalog.lookUp(name));

  const inCommand = (pattern: RegExp) => pattern.exec(clues.updateCommand ?? "")?.[1];
  const updater =
    inCommand(/\bSCRIPT_SLUG=["']?([\w.+-]+)/) ??
    inCommand(/\bUPDATE_SCRIPT_NAME=["']?([\w.+-]+)/) ??
    inCommand(/\bct\/([\w.+-]+)\.sh\b/);
  const heading = /(?:^|>)[#\s]*([^<>\n]+?) LXC\s*(?:<|$)/m.exec(clues.description ?? "")?.[1];
  const tagged = clues.tags?.some((tag) => tag === "community-script" || tag === "proxmox-helper-scripts");
  // The core library may write the name of the OS into the update command, in place of the app's.
  const [first, second] = /^(debian|ubuntu|alpine)$/.test(updater ?? "") ? [heading, updater] : [updater, heading];
  return named(first) ?? named(second) ?? (tagged ? named(clues.hostname?.split(".")[0]) : undefined);
}
