// The commands that take a project from `init` to its first `up`.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { quote } from "shlex";
import * as files from "./project-files";

export const SCHEDULE_COMMANDS = [
  "pulumi config set --path helper:backupSchedule.at 02:30",
  "pulumi config set --path helper:backupSchedule.keep.daily 7",
];

/** npm is last: a project may have tried it before it moved to another. */
const MANAGERS = [
  { name: "pnpm", lockFile: "pnpm-lock.yaml", add: "pnpm add", dev: "--save-dev", run: "pnpm exec", folder: "file:" },
  { name: "yarn", lockFile: "yarn.lock", add: "yarn add", dev: "--dev", run: "yarn", folder: "file:" },
  { name: "bun", lockFile: "bun.lock", add: "bun add", dev: "--dev", run: "bun run", folder: "file:" },
  {
    name: "npm",
    lockFile: "package-lock.json",
    add: "npm install",
    dev: "--save-dev",
    run: "npx",
    folder: "--install-links ",
  },
] as const;
type Manager = (typeof MANAGERS)[number];

/** The one whose lock file the project has, else the one that has started this command. */
function managerOf(dir: string): Manager {
  const agent = process.env.npm_config_user_agent ?? "";
  return (
    MANAGERS.find(({ lockFile }) => existsSync(join(dir, lockFile))) ??
    MANAGERS.find(({ name }) => agent.startsWith(`${name}/`)) ??
    MANAGERS[3]
  );
}

/** Where this package comes from: the checkout that is running, else the user's tarball. */
function ownSource({ folder }: Manager): string {
  const isCheckout = existsSync(join(files.PACKAGE_ROOT, "tsconfig.build.json"));
  return isCheckout ? folder + quote(files.PACKAGE_ROOT) : `PATH/TO/${files.PACKAGE_NAME}.tgz`;
}

/** The commands that bring what the project lacks. */
function installCommands(dir: string, manifest: files.Manifest, manager: Manager): string[] {
  const listed = { ...manifest.dependencies, ...manifest.devDependencies };
  const missing = (wanted: Record<string, string>): string[] =>
    Object.entries(wanted).flatMap(([name, range]) => (name in listed ? [] : [`"${name}@${range}"`]));
  // Pulumi's own ts-node is too old for ES modules.
  const tools = missing({ ...files.DEV_DEPENDENCIES, ...(manifest.type === "module" ? { "ts-node": "^10.9.0" } : {}) });
  const packages = missing(files.DEPENDENCIES);
  if (!(files.PACKAGE_NAME in listed)) packages.push(ownSource(manager));
  const commands = [
    ...(packages.length > 0 ? [`${manager.add} ${packages.join(" ")}`] : []),
    ...(tools.length > 0 ? [`${manager.add} ${manager.dev} ${tools.join(" ")}`] : []),
  ];
  const isInstalled = Object.keys(listed).every((name) => existsSync(join(dir, "node_modules", name)));
  return commands.length > 0 || isInstalled ? commands : [`${manager.name} install`];
}

/** Without a login, Pulumi's first command offers an account in its cloud. One who has a login keeps it. */
function loginCommands(): string[] {
  const { PULUMI_BACKEND_URL, PULUMI_ACCESS_TOKEN, PULUMI_HOME = join(homedir(), ".pulumi") } = process.env;
  const hasLogin = PULUMI_BACKEND_URL || PULUMI_ACCESS_TOKEN || existsSync(join(PULUMI_HOME, "credentials.json"));
  return hasLogin ? [] : ["pulumi login --local"];
}

export function nextSteps(dir: string, manifest: files.Manifest, hadProject: boolean): string[] {
  const manager = managerOf(dir);
  return [
    ...installCommands(dir, manifest, manager),
    ...(hadProject ? [] : [...loginCommands(), "pulumi stack init dev"]),
    "pulumi config set helper:host YOUR_PROXMOX_NODE",
    `${manager.run} helper-container doctor`,
    "pulumi config set helper:backupTo A_STORAGE_THAT_DOCTOR_NAMES",
    ...SCHEDULE_COMMANDS,
    "pulumi up",
    `${manager.run} helper-container status`,
  ];
}
