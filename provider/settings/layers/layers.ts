import { join } from "node:path";
import type { Entry, LayerContent } from "../entry";
import { appFilePaths, DEFAULT_FILE, locateVarsDir, readAppFileLayer, readFileLayer } from "../vars-files/files";
import { SETTING_KEYS, settingOf } from "../keys/keys";
import { hostnameFrom } from "../keys/network-values";
import { readEnvLayer, readObjectLayer } from "./object-layer";
import type { AppDefaults, Layer, LayerInputs, SettingValue } from "../types";

export type Layers = Partial<Record<Layer, LayerContent>>;

function builtIn(key: string, value: unknown): Entry {
  return { source: { layer: "built-in" }, where: `the built-in ${key}`, secret: false, value: value as SettingValue };
}

const BUILT_IN: LayerContent["entries"] = Object.fromEntries(
  SETTING_KEYS.filter((key) => "default" in settingOf(key)).map((key) => [key, builtIn(key, settingOf(key).default)]),
);

function readAppLayer(app: AppDefaults, higher: (LayerContent | undefined)[]): LayerContent {
  const chosen = higher.map((layer) => layer?.entries.os).find(Boolean)?.value;
  const os = String(chosen ?? app.declared.os ?? BUILT_IN.os?.value);
  const variant = app.byOs && Object.hasOwn(app.byOs, os) ? { ...app.byOs[os], os } : {};
  return readObjectLayer("app", `the app ${app.slug}'s `, { ...app.declared, ...variant });
}

/** Reads all eight layers. `appFile` stands in for the file on disk, to try out a change before it is saved. */
export function readLayers(inputs: LayerInputs, appFile?: LayerContent): Layers {
  const { name, app, projectDir, secretInputs = {} } = inputs;
  const dir = locateVarsDir(projectDir, inputs.varsDir);
  const read = (layer: keyof typeof secretInputs, prefix: string, values: unknown): LayerContent =>
    readObjectLayer(layer, prefix, values, secretInputs[layer]);
  const higher = {
    resource: read("resource", "vars.", inputs.vars),
    env: readEnvLayer(inputs.env, app?.variables),
    "container-config": read("container-config", `helper:containers.${name}.`, inputs.containerConfig),
    "stack-config": read("stack-config", "helper:vars.", inputs.stackConfig),
    "app-file": appFile ?? readAppFileLayer(appFilePaths(dir, name, app), projectDir, app?.variables),
  };
  return {
    ...higher,
    "default-file": readFileLayer(join(dir, DEFAULT_FILE), projectDir, "default-file"),
    app: app && readAppLayer(app, Object.values(higher)),
    "built-in": { entries: { ...BUILT_IN, hostname: builtIn("hostname", hostnameFrom(name)) }, findings: [] },
  };
}
