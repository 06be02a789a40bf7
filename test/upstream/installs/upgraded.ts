import { TRIALS } from "./apps";
import type { Trial } from "./trial";

/** The app that `npm run check:upgrade` takes from Debian 12 to 13. Its program goes from version 3 to 4 with that. */
export const UPGRADED: Trial = {
  ...TRIALS.find(({ slug, debian }) => slug === "transmission" && debian === 12)!,
  packages: ["transmission-daemon", "transmission-cli"],
};
