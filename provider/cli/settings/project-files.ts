import { lstatSync, readFileSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { decodeText } from "../../settings/vars-files/decode";
import { displayPath } from "../../settings/vars-files/files";
import { settingsError } from "../../settings/findings";
import { hostnameFrom } from "../../settings/keys/network-values";

export const PACKAGE_ROOT = join(__dirname, "..", "..", "..");

export interface Manifest {
  name?: string;
  type?: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
}

export function readManifest(dir: string): Manifest {
  const path = join(dir, "package.json");
  const text = decodeText(readFileSync(path));
  try {
    return { ...(JSON.parse(text) as Manifest) };
  } catch (cause) {
    throw settingsError(`${path} is not valid JSON: ${(cause as Error).message}`, "Correct it and run again.");
  }
}

const own = readManifest(PACKAGE_ROOT);
export const PACKAGE_NAME = own.name!;

export const DEPENDENCIES = { "@pulumi/pulumi": own.peerDependencies!["@pulumi/pulumi"]! };

/** Without a TypeScript of the project's own, Pulumi falls back on 3.8. */
export const DEV_DEPENDENCIES = { "@types/node": "^20.19.0", typescript: "~5.9.0" };

const json = (value: unknown): string => `${JSON.stringify(value, null, 2)}\n`;
const projectName = (dir: string): string => hostnameFrom(basename(dir)).slice(0, 100);

/** A link in node_modules becomes a dependency, or `npm install` would remove it. */
function linkedPackage(dir: string): Record<string, string> {
  const installed = join(dir, "node_modules", PACKAGE_NAME);
  if (!lstatSync(installed, { throwIfNoEntry: false })?.isSymbolicLink()) return {};
  return { [PACKAGE_NAME]: `file:${displayPath(realpathSync(dir), realpathSync(installed))}` };
}

export const packageJson = (dir: string): string =>
  json({
    name: projectName(dir),
    private: true,
    dependencies: { ...DEPENDENCIES, ...linkedPackage(dir) },
    devDependencies: DEV_DEPENDENCIES,
  });

export const pulumiYaml = (dir: string, program: string): string => `name: ${JSON.stringify(projectName(dir))}
description: LXC containers on Proxmox VE
runtime: nodejs
main: ${program}
config:
  # Upgrades a template once a week, and not once for each app.
  helper:reuseBase: true
`;

export const tsconfigJson = (isModule: boolean): string =>
  json({
    compilerOptions: {
      target: "ES2020",
      module: isModule ? "NodeNext" : "CommonJS",
      moduleResolution: isModule ? "NodeNext" : "Node",
      strict: true,
      skipLibCheck: true,
      sourceMap: true,
    },
  });

export const GITIGNORE = "node_modules/\n*.bak\n";

export const PROGRAM = `import { HelperContainer } from "${PACKAGE_NAME}";

// A plain Debian container. Its settings come from default.vars and defaults/hello.vars, or from \`vars\` here.
const hello = new HelperContainer("hello", {
  steps: [{ name: "greet", run: "echo 'Made with Pulumi' > /etc/motd" }],
});

export const ip = hello.ip;

// An app is one line. To find one: npx helper-container apps WORD
// export const url = new HelperContainer("cache", { app: "apt-cacher-ng" }).url;
`;
