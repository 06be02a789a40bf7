// Mocha's usual report, and its totals in a file for run-tests.cjs to add up.
const fs = require("node:fs");
const { reporters } = require("mocha");

module.exports = class extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    runner.once("end", () => fs.writeFileSync(options.reporterOption.totals, JSON.stringify(runner.stats)));
  }
};
