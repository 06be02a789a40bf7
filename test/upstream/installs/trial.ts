// One row of the table of apps.
import type { HelperContainerArgs } from "../../../provider";
import type { AddonWish } from "../../../provider/catalog";
import { apt, type Offer } from "./offers";

/** How an app shows that it works. What it gives must match `expect`. */
export type Probe = { expect: RegExp } & (
  | { /** Fetched from outside; relative to the resource's `url`. */ page: string }
  | { /** Asked from outside. */ port: number; send: string }
  | { /** For an app that only its own client can ask. */ inside: string }
);

export type Update =
  /** A newer version is out, and this script prints the one that is installed. */
  | { version: string }
  /** A newer release is out, and the resource's `appVersion` must become this. */
  | { appVersion: string }
  /** Why the updater, which must succeed, leaves the version as it is. */
  | { sameBecause: string }
  /** The app has no updater, and the update must fail with these words. */
  | { refused: RegExp };

export interface Trial {
  slug: string;
  program: "real" | "dummy";
  /** Default: 13. */
  debian?: 12;
  args?: Omit<HelperContainerArgs, "app">;
  /** With this, `slug` names an add-on, and the container has no app. */
  addon?: Omit<AddonWish, "name">;
  /** An attempt that must fail with these words, before the one that must succeed. */
  firstTry?: { addon: Omit<AddonWish, "name">; fails: RegExp };
  /** It is given as plain text, and must be in no file of the container and in no log afterwards. */
  secret?: string;
  /** What the installer takes from Debian's mirror. */
  packages?: string[];
  /** The one of them that has a newer version before the update. */
  newer?: string;
  offers?: Offer[];
  probe: Probe;
  update: Update;
}

export const SUITES = { 12: "bookworm", 13: "trixie" };
export const releaseOf = (trial: Trial): 12 | 13 => trial.debian ?? 13;
export const titleOf = (trial: Trial): string => `${trial.slug} on Debian ${releaseOf(trial)}`;

/** What the product installs before any app. */
const BASE_PACKAGES = ["sudo", "curl", "mc", "jq"];

/** All of the internet that this app gets to see, so that no result depends on which other apps were asked for. */
export function offersOf(trial: Trial): Offer[] {
  const packages = [...BASE_PACKAGES, ...(trial.packages ?? [])];
  const mirror = { url: "http://mirror.test/debian", suite: SUITES[releaseOf(trial)], packages, newer: trial.newer };
  return [apt(mirror), ...(trial.offers ?? [])];
}
