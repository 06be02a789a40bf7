import type { Layout } from "../apps/app";
import type { Caution } from "./cautions";

/** One entry of a container's `addons`. In preview, any value of `answers` and `env` may be `UNKNOWN`. */
export interface AddonWish {
  name: string;
  answers?: Record<string, string>;
  env?: Record<string, string>;
}

/** What is known of an add-on before it runs. */
export interface Addon {
  /** As `addons` takes it: the name of its script. */
  name: string;
  title: string;
  homePage?: string;
  /** Absent for a script that loads no library. */
  layout?: Layout;
  /** Why it cannot be declared. */
  unavailable?: "runs-on-node" | "dialog";
  /** The package managers of the systems that it runs on. Absent where the script sets no limit. */
  systems?: ("apt" | "apk")[];
  /** Where Docker is missing, it `installs` it or fails, since it `needs` it. */
  docker?: "installs" | "needs";
  hasUpdater: boolean;
  asksQuestions: boolean;
  /** It runs a third party's script, and asks for consent first. */
  externalInstaller: boolean;
  /** The hosts of the vendors' scripts that it downloads and runs. */
  vendorScripts?: string[];
  cautions?: Caution[];
  /** Of an add-on that comes with this package, and not from the source. */
  own?: { keyVariable: string; variables: string[] };
}

export const addonPath = (name: string): string => `tools/addon/${name}.sh`;
