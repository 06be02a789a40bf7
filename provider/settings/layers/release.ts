import { shown, type Entry } from "../entry";
import { error, warning, type Finding } from "../findings";
import { SETTINGS } from "../keys/keys";
import { LAYERS, type Layer } from "../types";
import { UNKNOWN } from "../unknown";

/** `lostZero`: the number 3.20 in a program or in YAML arrives as 3.2. */
const RELEASES = new Map<unknown, { usual: string; shape: RegExp; lostZero?: RegExp }>([
  ["debian", { usual: SETTINGS.version.default, shape: /^1\d(\.\d+)?$/ }],
  ["ubuntu", { usual: "24.04", shape: /^\d\d\.(04|10?)$/, lostZero: /^\d\d\.1$/ }],
  ["alpine", { usual: "3.24", shape: /^3\.\d+$/, lostZero: /^3\.\d$/ }],
  ["archlinux", { usual: "base", shape: /^base$/ }],
  ["gentoo", { usual: "current", shape: /^current$/ }],
]);

const rank = (entry: Entry): number => LAYERS.indexOf(entry.source.layer);

/**
 * Orders the entries of `version` so that one that belongs to the winning OS leads: a version from a lower layer
 * may have been meant for another OS. `osOf` tells which OS a layer names itself.
 */
export function rankVersions(
  os: Entry,
  versions: Entry[],
  osOf: (layer: Layer) => unknown,
  findings: Finding[],
): Entry[] {
  const release = RELEASES.get(os.value);
  const fits = (version: Entry): boolean => {
    const meantFor = osOf(version.source.layer);
    if (meantFor !== undefined) return meantFor === os.value;
    if (rank(version) <= rank(os)) return true;
    return release?.shape.test(String(version.value)) ?? (os.value !== UNKNOWN && version.source.layer !== "app");
  };
  const fitting = versions.find(fits);
  if (fitting) {
    const value = release?.lostZero?.test(String(fitting.value)) ? `${fitting.value}0` : fitting.value;
    return [{ ...fitting, value }, ...versions.filter((version) => version !== fitting)];
  }
  if (os.value === UNKNOWN) return [os, ...versions];
  const lack = `${os.where} is ${shown(os)}, and no version is set for it`;
  if (!release) {
    findings.push(error(`${lack}. Set version too.`));
    return versions;
  }
  const usual: Entry = { ...os, source: { layer: "built-in" }, value: release.usual };
  findings.push(warning(`${lack}, so ${shown(usual)} is used. Set version to choose one.`));
  return [usual, ...versions];
}
