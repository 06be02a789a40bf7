import type { AppDefaults } from "../../settings";
import type { AppVolume } from "../parsing/node-part";
import { type System, systemOf } from "../parsing/systems";
import type { OwnRelease } from "../parsing/own-release";
import type { Traits } from "../parsing/traits";

/** Where a script's library lives: in `misc/` beside it, or in the separate `core` repository. */
export type Layout = "misc" | "core";

/** The address that a script prints when it is done, without the container's IP. */
export interface Address {
  /** `tcp` where the script names only a port. */
  scheme: string;
  port?: number;
  path?: string;
}

/** What may differ between the systems that one script offers. */
export interface SystemFacts extends Traits {
  /** The installer may ask something that has no default, other than consent. */
  asksQuestions: boolean;
  /** The installer runs a third party's script, and asks for consent first. */
  externalInstaller: boolean;
  release?: OwnRelease;
}

export interface App extends AppDefaults, SystemFacts {
  name: string;
  address?: Address;
  arm64: boolean;
  layout: Layout;
  volumes?: AppVolume[];
  /** Of a script with a function for each system: the one that these facts are for, and those of all. */
  system?: System;
  bySystem?: Partial<Record<System, SystemFacts>>;
  /** The slug by which it was asked for, where upstream has since renamed or merged that script. */
  formerSlug?: string;
}

/** The app as it is on a distribution. */
export function appOn(app: App, os: string | undefined): App {
  const system = systemOf(os);
  const facts = app.bySystem?.[system];
  if (!facts) return app;
  const { release, vendorScripts, needsTerminal, ...shared } = app;
  return { ...shared, ...facts, system };
}

/** A script under ct/ that installs nothing. */
export interface Unavailable {
  slug: string;
  reason: "retired" | "no-installer" | "addon";
}

export type Entry = App | Unavailable;

export function isApp(entry: Entry): entry is App {
  return !("reason" in entry);
}

export function appUrl(address: Address, ip: string): string {
  const host = ip.includes(":") ? `[${ip}]` : ip;
  return `${address.scheme}://${host}${address.port === undefined ? "" : `:${address.port}`}${address.path ?? ""}`;
}

export const headerPath = (slug: string): string => `ct/${slug}.sh`;
export const installerPath = (nsapp: string): string => `install/${nsapp}-install.sh`;

/** The add-ons and other apps' scripts that a script may download from its own repository. */
export const scriptsNamedIn = (script: string): string[] => [
  ...new Set(script.match(/\b(?:tools\/addon|ct)\/[\w.+-]+\.sh\b/g)),
];

export const appFileOf = (app: App): string => `defaults/${app.fileNames?.[0] ?? app.nsapp}.vars`;
