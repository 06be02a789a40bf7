// The example stack, from preview to destroy. Outside a lab it stops after the preview.
import { createProject } from "../test/support/engine";

const ON_A_REAL_HOST = `To run it on a Proxmox host, with the Pulumi CLI from pulumi.com, in this folder:

  pulumi stack init dev
  pulumi config set helper:host pve.lan    # where \`ssh root@pve.lan\` works
  npx helper-container doctor
  pulumi up

docs/tutorial/first-app.md has the details.`;

const heading = (text: string): void => console.log(`\n=== ${text} ===\n`);
let unfinishedLine = "";

/** Leaves out the CLI's lines of dots, which arrive a dot at a time. */
function onOutput(text: string): void {
  const lines = (unfinishedLine + text).split("\n");
  unfinishedLine = lines.pop() ?? "";
  for (const line of lines) if (!/^@ [\w ]+\.+$/.test(line)) console.log(line);
}

async function main(): Promise<void> {
  const project = await createProject({
    name: "helper-container-example",
    program: "stacks/example/index.ts",
    copy: "stacks/example",
  });
  heading("pulumi preview");
  await project.preview({ diff: false, onOutput });
  if (process.env.LAB_CONFIG === undefined) return console.log(`\n\n${ON_A_REAL_HOST}`);

  try {
    heading("pulumi up, against the lab node");
    const { url } = (await project.up({ diff: false, onOutput })).outputs;
    heading(`GET ${url}`);
    const response = await fetch(String(url));
    console.log(`HTTP ${response.status}: ${await response.text()}`);
    if (!response.ok) throw new Error("The page did not answer with 200.");
  } finally {
    heading("pulumi destroy");
    await project.destroy({ onOutput });
  }
  console.log(`\n${ON_A_REAL_HOST}`);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
