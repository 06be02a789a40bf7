export { isSecretValue, MASK, readValue } from "./entry";
export { describeOrigin, problemsIn } from "./findings";
export { keyOfConfig, keyOfFile } from "./keys/key-names";
export { SETTING_KEYS, SETTINGS, settingOf, type OnChange, type Setting, type SettingKey } from "./keys/keys";
export { nearest } from "./nearest";
export { parseVars, type ParsedVars, type ParseOptions } from "./vars-files/parse";
export { resolveLayers } from "./layers/resolve";
export { configSecretInputs, plainStackConfig, secureConfigPaths, type ConfigSecrecy } from "./layers/secure-config";
export type {
  AppDefaults,
  Layer,
  LayerInputs,
  Overridden,
  Resolution,
  SecretInputs,
  Settings,
  SettingValue,
  Source,
  Vars,
} from "./types";
export { hasUnknown, UNKNOWN } from "./unknown";
export { CATALOGUE_TAG } from "./layers/app-rule";
export { ANY_VARIABLE, isOwnKey, isSecretVariable, namesSecret } from "./keys/own-keys";
export { appFileNames } from "./vars-files/files";
