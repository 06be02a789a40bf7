// One Pulumi operation in a process of its own, so that loading the program's modules counts.
// Arguments: preview|up|refresh|destroy, and the program as JSON. Prints its seconds and changes as JSON.
const pulumi = require("@pulumi/pulumi");
const { LocalWorkspace } = require("@pulumi/pulumi/automation");

const [operation, json] = process.argv.slice(2);
const { kind, count, args } = JSON.parse(json);

const EMPTY = { create: async () => ({ id: "empty", outs: {} }), read: async (id, props) => ({ id, props }) };

async function program() {
  const { HelperContainer } = kind === "helper" ? require("pulumi-helper-container") : {};
  for (let n = 0; n < count; n++) {
    if (kind === "helper") new HelperContainer(`box${n}`, args);
    else new pulumi.dynamic.Resource(EMPTY, `box${n}`, {});
  }
}

async function main() {
  const stack = await LocalWorkspace.selectStack(
    { projectName: "test", stackName: "dev", program },
    { workDir: process.cwd() },
  );
  const start = Date.now();
  const result = await stack[operation]();
  const changes = result.changeSummary ?? result.summary.resourceChanges;
  console.log(JSON.stringify({ seconds: (Date.now() - start) / 1000, changes }));
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
