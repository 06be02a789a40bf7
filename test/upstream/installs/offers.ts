// What the stand-in internet can offer. A recipe is a file in recipes/, by its name.

export interface AptRepository {
  kind: "apt";
  url: string;
  suite: string;
  component?: string;
  /** Where its signing key is. Without one it is not signed. */
  key?: string;
  /** For a key that comes as a package: the file that it installs. */
  keyring?: string;
  /** Debian's packages. All that they depend on comes along; what they only recommend does not. */
  packages?: string[];
  /** More of Debian's packages, each with the name that the vendor has for it. */
  renamed?: Record<string, string>;
  recipes?: string[];
  /** The package that is issued again under a higher version before the update, with those that share its version. */
  newer?: string;
}

export interface GitHubReleases {
  kind: "github";
  repo: string;
  /** The first is the latest at the install, and the second at the update. */
  tags: [string] | [string, string];
  /** A recipe for each file name, in which VERSION stands for the tag without its `v`. */
  assets?: Record<string, string>;
  /** The recipe for the tag's archive. */
  source?: string;
}

export interface NpmPackages {
  kind: "npm";
  /** As `name@version`, with all that it depends on. */
  spec: string;
  newer?: string;
}

export interface PythonPackages {
  kind: "pypi";
  /** As pip takes them. Wheels for Debian 13's Python, with all that they depend on. */
  requirements: string[];
}

export interface Download {
  kind: "download";
  url: string;
  content: { recipe: string; version?: string } | { text: string };
}

export type Offer = AptRepository | GitHubReleases | NpmPackages | PythonPackages | Download;

export const apt = (facts: Omit<AptRepository, "kind">): Offer => ({ kind: "apt", ...facts });
export const npm = (spec: string, newer?: string): Offer => ({ kind: "npm", spec, newer });
export const pypi = (...requirements: string[]): Offer => ({ kind: "pypi", requirements });
export const text = (url: string, text: string): Offer => ({ kind: "download", url, content: { text } });

export function built(url: string, recipe: string, version?: string): Offer {
  return { kind: "download", url, content: { recipe, version } };
}

export function github(repo: string, facts: Partial<Omit<GitHubReleases, "kind" | "repo">> = {}): Offer {
  return { kind: "github", repo, tags: ["v1.0.0", "v2.0.0"], ...facts };
}
