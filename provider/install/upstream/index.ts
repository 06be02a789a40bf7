export { hostNeeds, type HostNeeds } from "./host-needs";
export type { AppRequest } from "./request";
export { basePackagesTask, installTasks, updateTask } from "./tasks";
