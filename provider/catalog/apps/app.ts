import type { AppDefaults } from "../../settings";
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

export interface App extends AppDefaults, Traits {
  name: string;
  address?: Address;
  arm64: boolean;
  /** The installer may ask something that has no default, other than consent. */
  asksQuestions: boolean;
  /** The installer runs a third party's script, and asks for consent first. */
  externalInstaller: boolean;
  layout: Layout;
  release?: OwnRelease;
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
