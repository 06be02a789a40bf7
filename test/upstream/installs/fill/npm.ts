// A registry that has just the packages which npm chose for a spec.
import fs from "node:fs";
import path from "node:path";
import type { NpmPackages } from "../offers";
import type { Stage } from "../site";
import type { Workshop } from "./workshop";

const REGISTRY = "https://registry.npmjs.org";

/** An entry of package-lock.json, which has all that a client reads of a version. */
interface Locked {
  name?: string;
  version: string;
  integrity?: string;
  resolved?: string;
  inBundle?: boolean;
  os?: string[];
  cpu?: string[];
}

function resolve(spec: string, workshop: Workshop): (Locked & { name: string })[] {
  const folder = workshop.shell('echo {} >package.json; npm_quietly install --package-lock-only "$SPEC"', {
    SPEC: spec,
  });
  const lock = fs.readFileSync(path.join(folder, "package-lock.json"), "utf8");
  return Object.entries((JSON.parse(lock) as { packages: Record<string, Locked> }).packages)
    .filter(([place, { inBundle }]) => place !== "" && !inBundle)
    .filter(([, { os = ["linux"], cpu = ["x64"] }]) => os.includes("linux") && cpu.includes("x64"))
    .map(([place, entry]) => ({ name: place.split("node_modules/").at(-1)!, ...entry }));
}

export function fillNpm({ spec, newer }: NpmPackages, workshop: Workshop): void {
  const versionsByName: Record<string, Record<string, object>> = {};
  const stages: [Stage, string][] = [["first", spec]];
  if (newer) stages.push(["later", newer]);

  for (const [stage, wanted] of stages) {
    const entries = resolve(wanted, workshop).filter(({ name, version }) => !versionsByName[name]?.[version]);
    const specs = new Set(entries.map(({ name, version }) => `${name}@${version}`));
    const packed = workshop.shell("npm_quietly pack $SPECS", { SPECS: [...specs].join(" ") });
    for (const { name, version, integrity, resolved, ...manifest } of entries) {
      const file = `${name.replace("@", "").replace("/", "-")}-${version}.tgz`;
      const tarball = `${REGISTRY}/${name}/-/${file}`;
      fs.copyFileSync(path.join(packed, file), workshop.place(stage, tarball));
      const versions = (versionsByName[name] ??= {});
      versions[version] = { ...manifest, name, version, dist: { tarball, integrity } };
      const latest = Object.keys(versions)
        .sort(new Intl.Collator("en", { numeric: true }).compare)
        .at(-1);
      workshop.write(stage, `${REGISTRY}/${name}/`, JSON.stringify({ name, "dist-tags": { latest }, versions }));
    }
  }
}
