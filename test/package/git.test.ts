import { pathToFileURL } from "node:url";
import { assertLifeCycle, newProject } from "./project";
import { copyOfCheckout, tools } from "./support";

describe("a git URL", () => {
  it("works with npm 10, plain CommonJS, Node 22", async () => {
    const project = newProject("git", tools().node22);
    // npm 10 builds a git dependency all the same, and this spares compiling ssh2's optional native parts.
    await project.inside(
      "node",
      tools().npm10,
      "install",
      "--ignore-scripts",
      `git+${pathToFileURL(await copyOfCheckout())}`,
    );
    project.write(
      "index.js",
      `const { HelperContainer } = require("pulumi-helper-container");
exports.ip = new HelperContainer("hello", { steps: [{ name: "greet", run: "echo Made with Pulumi >/etc/motd" }] }).ip;
`,
    );
    await project.inside("npx", "--no", "helper-container", "init");
    await assertLifeCycle(project, "index.js", 22);
  });
});
