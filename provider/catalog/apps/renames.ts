// Upstream renames scripts, and merges `alpine-X` into `X`. A container keeps the slug that it was made with.
import { type App, appOn } from "./app";
import { squash } from "../parsing/script-text";

/** Renames that neither name nor installer gives away. */
const RENAMED = new Map([["pbs", "proxmox-backup-server"]]);

export const isAlpineTwin = (slug: string): boolean => slug.startsWith("alpine-");

export interface Lookup {
  get(slug: string): App | undefined;
  list(): App[];
  /** The name of the installer that a slug had at the bundled pin. */
  formerNsapp(slug: string): string | undefined;
}

/** The app that has taken over from a slug that the source lacks, as that slug's users need it. */
export function successorOf(slug: string, apps: Lookup): App | undefined {
  const former = { slug, nsapp: apps.formerNsapp(slug) ?? slug };
  const main = isAlpineTwin(slug) ? apps.get(slug.slice("alpine-".length)) : undefined;
  if (main && (main.byOs?.alpine || main.declared.os === "alpine")) {
    const { byOs, ...merged } = appOn(main, "alpine");
    const declared = { ...main.declared, ...byOs?.alpine };
    // The main app's own file is for its Debian containers.
    return { ...merged, declared, formerSlug: slug, fileNames: [former.nsapp, slug] };
  }
  const sameInstaller = (): App | undefined => {
    const found = apps.list().filter(({ nsapp }) => squash(nsapp) === squash(former.nsapp));
    return found.length === 1 && (apps.formerNsapp(slug) !== undefined || found[0]?.nsapp === slug)
      ? found[0]
      : undefined;
  };
  const app = apps.get(RENAMED.get(slug) ?? slug.replace(/-v\d+$/, "")) ?? sameInstaller();
  return app && { ...app, formerSlug: slug, fileNames: [former.nsapp, slug, app.nsapp, app.slug] };
}

/** The slugs that `successorOf` may lead to this app. */
export function possibleFormerSlugs(app: App, os: unknown): string[] {
  const renamed = [...RENAMED].flatMap(([from, to]) => (to === app.slug ? [from] : []));
  return [...renamed, ...(os === "alpine" ? [`alpine-${app.slug}`] : [])];
}

/** How a program names the app today: `app: "redis", vars: { os: "alpine" }`. */
export function currentSpelling(app: App): string {
  const isMerged = app.formerSlug !== undefined && isAlpineTwin(app.formerSlug) && !isAlpineTwin(app.slug);
  return `app: ${JSON.stringify(app.slug)}${isMerged ? ', vars: { os: "alpine" }' : ""}`;
}

export function renameNote(app: App): string | undefined {
  if (app.formerSlug === undefined) return undefined;
  return `The script ${app.formerSlug} is now ${app.slug}. A program may keep the old name, or have \`${currentSpelling(app)}\` for the same container.`;
}
