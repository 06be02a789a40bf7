#!/usr/bin/env node
// Not compiled, so that it is there to explain an install from git whose build never ran.
const { existsSync } = require("node:fs");
const { join } = require("node:path");

if (existsSync(join(__dirname, "../../dist/cli/main.js"))) {
  require("../../dist/cli/main.js");
} else {
  console.error(`[ERROR] pulumi-helper-container was installed without its compiled code.
Its git repository holds only the source, and with install scripts switched off nothing builds that.
Make a tarball, which needs no scripts, and install that instead:
  npm pack --ignore-scripts=false GIT_URL
  npm install ./pulumi-helper-container-${require("../../package.json").version}.tgz
In a checkout, run: npm run build`);
  process.exitCode = 1;
}
