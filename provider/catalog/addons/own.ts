// Upstream's scripts for these two run on the node. Their part inside the container comes with this package.
import type { Addon } from "./addon";

const COMMON = { hasUpdater: false, asksQuestions: false, externalInstaller: false };

export const OWN_ADDONS: Addon[] = [
  {
    ...COMMON,
    name: "netbird",
    title: "NetBird",
    homePage: "https://netbird.io/",
    systems: ["apt"],
    own: { keyVariable: "NB_SETUP_KEY", variables: ["NB_MANAGEMENT_URL", "NB_EXTRA_ARGS"] },
  },
  {
    ...COMMON,
    name: "tailscale",
    title: "Tailscale",
    homePage: "https://tailscale.com/",
    systems: ["apt", "apk"],
    own: { keyVariable: "TS_AUTHKEY", variables: ["TS_EXTRA_ARGS"] },
  },
];

export const ownAddon = (name: string): Addon | undefined => OWN_ADDONS.find((addon) => addon.name === name);

/** Ours that stands in for a script of upstream's, such as add-tailscale-lxc. */
export const standInFor = (script: string): Addon | undefined => ownAddon(/^add-(.+)-lxc$/.exec(script)?.[1] ?? "");
