// Each lab test is a process of its own, and tsc would take seconds to load the provider in every one.
require("ts-node").register({ swc: true });
