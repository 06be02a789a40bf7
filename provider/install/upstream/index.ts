export { type AddonRequest, addonTask } from "./addons/task";
export { hostNeeds, type HostNeeds } from "./host-needs";
export type { AppRequest } from "./request";
export { basePackagesTask, installTasks, openApp, updateTask } from "./tasks";
export { type AppScripts, scriptsToRemember, scriptsToRun } from "./remembered-scripts";
