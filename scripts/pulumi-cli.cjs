// Finds the Pulumi CLI: on PATH, else in the cache, where it is built as a Go tool or downloaded.
const { spawnSync } = require("node:child_process");
const fs = require("node:fs");
const path = require("node:path");
const { ROOT, cached, findOnPath, part, run } = require("./bootstrap.cjs");

const VERSION = "3.276.0";
const LAUNCHER = "pulumi-resource-pulumi-nodejs";

// The engine starts the launcher in the project's folder, so this runs the project's own SDK.
const LAUNCHER_SCRIPT = `#!/bin/sh
exec node -e 'const main = require.resolve("@pulumi/pulumi/cmd/dynamic-provider", { paths: [process.cwd()] });
process.argv.splice(1, 0, main);
require(main);' -- "$@"
`;

function buildWithGo(folder) {
  const tool = "github.com/pulumi/pulumi/pkg/v3/cmd/pulumi";
  // The Automation API refuses a CLI that does not know its version.
  const version = `-X github.com/pulumi/pulumi/sdk/v3/go/common/version.Version=v${VERSION}`;
  fs.mkdirSync(path.join(folder, "bin"));
  run("go", ["mod", "init", "build"], { cwd: folder });
  run("go", ["get", "-tool", `${tool}@v${VERSION}`], { cwd: folder });
  run("go", ["build", "-ldflags", `-s -w ${version}`, "-o", `bin${path.sep}`, tool], { cwd: folder });
}

function download(folder) {
  const script = `require("@pulumi/pulumi/automation").PulumiCommand.install({
    root: process.argv[1], version: new (require("semver").SemVer)("${VERSION}") })`;
  run(process.execPath, ["-e", script, folder], { cwd: ROOT });
}

/** Go knows tools from 1.24 on. A build that fails is an error, and no reason to fetch a binary instead. */
function install(folder) {
  const { stdout } = spawnSync("go", ["version"], { encoding: "utf8" });
  const hasGo = Number(/ go1\.(\d+)/.exec(stdout ?? "")?.[1]) >= 24;
  if (hasGo) part(`Building the Pulumi CLI ${VERSION} with Go (about 5 minutes, once)`, () => buildWithGo(folder));
  else part(`Downloading the Pulumi CLI ${VERSION}`, () => download(folder));
}

/**
 * Installs the CLI if need be. `path` is a PATH that holds it and its launcher; `hasLanguageHost` says whether
 * plain `pulumi up` can run a Node program, which a CLI built with Go cannot.
 * @returns {{ path: string, hasLanguageHost: boolean }}
 */
function pulumiCli() {
  const folders = (process.env.PATH ?? "").split(path.delimiter);
  const isOurs = !findOnPath("pulumi");
  if (isOurs) folders.unshift(path.join(cached(`pulumi-${VERSION}`, install), "bin"));
  const home = path.dirname(fs.realpathSync(findOnPath("pulumi", folders)));
  const has = (name) => findOnPath(name, [...folders, home]) !== undefined;
  if (process.platform !== "win32" && !has(LAUNCHER)) {
    const write = (folder) => fs.writeFileSync(path.join(folder, LAUNCHER), LAUNCHER_SCRIPT, { mode: 0o755 });
    // The CLI warns of a plugin that is not beside it.
    if (isOurs) write(home);
    else folders.unshift(cached("pulumi-launcher", write));
  }
  return { path: folders.join(path.delimiter), hasLanguageHost: has("pulumi-language-nodejs") };
}

/**
 * The environment for an offline CLI that keeps all its state in `folder`.
 * @returns {Record<string, string>}
 */
function pulumiEnvironment(folder) {
  fs.mkdirSync(path.join(folder, "state"), { recursive: true });
  return {
    PATH: pulumiCli().path,
    PULUMI_BACKEND_URL: `file://${path.join(folder, "state").replaceAll(path.sep, "/")}`,
    PULUMI_HOME: path.join(folder, "home"),
    PULUMI_CONFIG_PASSPHRASE: "throw-away",
    PULUMI_SKIP_UPDATE_CHECK: "true",
    PULUMI_DISABLE_AUTOMATIC_PLUGIN_ACQUISITION: "true",
  };
}

module.exports = { pulumiCli, pulumiEnvironment };
