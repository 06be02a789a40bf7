export { checkContainer, checkInstall, type Checked } from "./check";
export { create } from "./create";
export { remove } from "./delete";
export { announce } from "./diff";
export { read, readGuestInstall } from "./read";
export { update } from "./update";
