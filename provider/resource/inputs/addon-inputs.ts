// What a resource's inputs say of its add-ons: where their scripts are, what they need, and what to warn of.
import { checkAddon, type AddonWish, type Catalog } from "../../catalog";
import { invalidArguments, type Meta } from "../../model";
import type { Resolution, SettingKey } from "../../settings";

export interface FoundAddons {
  /** With the settings that they need switched on. */
  resolution: Resolution;
  hasUpdater: boolean;
  /** The paths of the auth keys among the arguments, which are secrets however they were given. */
  secrets: string[][];
  meta: Partial<Meta>;
}

export function findAddons(
  catalog: Catalog,
  wishes: readonly AddonWish[],
  { app, acceptExternalInstaller }: { app?: string; acceptExternalInstaller?: boolean },
  resolution: Resolution,
): FoundAddons {
  const [settings, sources] = [{ ...resolution.settings }, { ...resolution.sources }];
  const names = wishes.map(({ name }) => name);
  const checks = wishes.map((wish, index) => ({
    name: wish.name,
    ...checkAddon(catalog, wish, {
      os: settings.os,
      acceptExternalInstaller: Boolean(acceptExternalInstaller),
      installed: [app ?? [], names.slice(0, index)].flat(),
    }),
  }));
  const needs = checks.flatMap((check) =>
    Object.entries(check.needs).map(([key, value]) => ({ name: check.name, key: key as SettingKey, value })),
  );
  for (const { name, key, value } of needs) {
    if (settings[key] === value) continue;
    // As an app does, it keeps what it needs against default.vars.
    if (!["built-in", "app", "default-file", undefined].includes(sources[key]?.layer) && settings[key] === false)
      throw invalidArguments([`addons: ${name} needs \`${key}\`, which the settings switch off`]);
    Object.assign(settings, { [key]: value });
    sources[key] = { layer: "app" };
  }
  return {
    resolution: { ...resolution, settings, sources },
    hasUpdater: checks.some(({ hasUpdater }) => hasUpdater),
    secrets: wishes.flatMap(({ name, env }, index) => {
      const key = catalog.addon(name)?.own?.keyVariable;
      return key !== undefined && env?.[key] !== undefined ? [["addons", String(index), "env", key]] : [];
    }),
    meta: {
      addonSource: { location: catalog.location, howToMove: catalog.howToMove },
      addonNeeds: needs.length > 0 ? needs.map(({ key }) => key) : undefined,
      beforeAddon: Object.fromEntries(checks.map(({ name, problem, warnings }) => [name, { problem, warnings }])),
    },
  };
}
