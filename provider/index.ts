export type { AppSlug, Source } from "./catalog";
export { resolveSettings, type ResolveOptions } from "./catalog/resolve-settings";
export { explainExitCode, HelperError, type Phase } from "./errors";
export type * from "./resource/args";
export { containerArgs, type ContainerArgsOptions, type ProxmoxContainerArgs } from "./resource/container-args";
export { HelperContainer } from "./resource/helper-container";
export { HelperInstall } from "./resource/helper-install";
export { parseVars } from "./settings";
export type { Layer, ParsedVars, ParseOptions, Resolution, Settings, Source as SettingSource, Vars } from "./settings";
