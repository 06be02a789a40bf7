export * from "./addons";
export * from "./patch";
export * from "./release";
export * from "./way-back";
