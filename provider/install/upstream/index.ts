export { hostNeeds, type HostNeeds } from "./host-needs";
export type { AppRequest } from "./request";
export { installTasks, updateTask } from "./tasks";
