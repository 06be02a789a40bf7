// The lab, for a test that runs inside it: `import * as lab from "../support/lab"`. See docs/contributors/lab.md.
if (!process.env.LAB_DIR) throw new Error("This test needs a lab. Run it with: npm test -- lab FILE");

export { GATEWAY, TEMPLATE } from "../lab/state";
export * from "./lab/backups";
export * from "./lab/controls";
export * from "./lab/guests";
export * from "./lab/shell";
export * from "./lab/surroundings";
export * from "./lab/traffic";
export * from "./lab/templates";
