// `node operate.cjs preview|up PROGRAM`, in a project's folder: for a CLI that has no Node language host.
// It runs the program inline, with nothing but what the project installed.
const { createRequire } = require("node:module");
const path = require("node:path");
const { pathToFileURL } = require("node:url");

const [operation, file, ...flags] = process.argv.slice(2);
const load = createRequire(`${process.cwd()}/`);
const { LocalWorkspace } = load("@pulumi/pulumi/automation");

async function main() {
  const projectName = (await (await LocalWorkspace.create({ workDir: "." })).projectSettings()).name;
  const program = async () => ({ ip: (await import(pathToFileURL(path.resolve(file)))).ip });
  const stack = await LocalWorkspace.selectStack({ projectName, stackName: "dev", program }, { workDir: "." });
  const expectNoChanges = flags.includes("--expect-no-changes");
  console.log((await stack[operation]({ color: "never", diff: true, expectNoChanges })).stdout);
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
