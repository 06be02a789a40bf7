// Writes a stack and its node into a folder of test/fixtures/stored/, and brings both back from there.
import fs from "node:fs";
import path from "node:path";
import { createProject, type Project } from "./engine";
import * as lab from "./lab";
import { FIXTURE_APPS } from "./provider";

const STORED = path.resolve(__dirname, "../fixtures/stored");
/** Where the provider, the fixtures' apps and their steps write. */
const WRITTEN = "/var/lib/helper-container /root/.ssh /root/[a-z]* /srv /data /etc/shadow /usr/bin/update";
const ID_FILES = ["/etc/subuid", "/etc/subgid"];

/** A folder has no text. */
type Files = Record<string, { mode: string; owner: string; text?: string }>;

const fileOf = (release: string, name: string): string => path.join(STORED, release, name);
const read = (release: string, name: string): string =>
  fs.existsSync(fileOf(release, name)) ? fs.readFileSync(fileOf(release, name), "utf8") : "";

export const initOf = (ctid: number): number => Number(lab.onNode(`lxc-info -n ${ctid} -p -H`));

/** An empty node that has the identity of the stored one, and the release's program. */
export async function freshProject(release: string): Promise<Project> {
  lab.reset();
  lab.onNode("mkdir /srv/share; echo stored >/etc/pve/pve-root-ca.pem");
  const project = await createProject({
    program: fileOf(release, "program.ts"),
    files: { "default.vars": read(release, "default.vars") },
  });
  fs.cpSync(FIXTURE_APPS.dir, path.join(project.dir, "apps"), { recursive: true });
  return project;
}

function filesIn(ctid: number): Files {
  const list = `find ${WRITTEN} -name lost+found -prune -o -printf '%p %m %U:%G %y ' \\( -type f -exec base64 -w0 {} \\; -o -true \\) -printf '\\n'`;
  const entries = lab
    .inGuest(ctid, `${list} 2>/dev/null | sort`)
    .split("\n")
    .map((line) => line.split(" "))
    .map(([file, mode, owner, type, data = ""]) => [
      file,
      { mode, owner, text: type === "f" ? Buffer.from(data, "base64").toString() : undefined },
    ]);
  return Object.fromEntries(entries);
}

/** Every container must be running. The connection stays out of the state. */
export async function record(release: string, project: Project): Promise<void> {
  const write = (name: string, text: string) => fs.writeFileSync(fileOf(release, name), text, { flag: "wx" });
  const json = (data: unknown) => `${JSON.stringify(data, null, 2)}\n`;
  const state = await project.stack.exportStack();
  delete state.deployment.secrets_providers;
  delete state.deployment.metadata;
  Object.assign(state.deployment.resources[1], { inputs: {}, outputs: {} });
  for (const resource of state.deployment.resources) {
    delete resource.sourcePosition;
    delete resource.stackTrace;
  }
  write("state.json", json(state).replaceAll(project.dir, "/project"));
  write("node.json", json(Object.fromEntries(ID_FILES.map((file) => [file, `${lab.onNode(`cat ${file}`)}\n`]))));
  for (const ctid of lab.guests()) {
    write(`${ctid}.conf`, lab.configText(ctid));
    write(`${ctid}.json`, json(filesIn(ctid)));
  }
}

function putFiles(ctid: number, files: Files): void {
  const lines = Object.entries(files).map(([file, { mode, owner, text }]) => {
    const make = text === undefined ? "mkdir -p" : `base64 -d <<<'${Buffer.from(text).toString("base64")}' >`;
    return `mkdir -p ${path.dirname(file)}; ${make} ${file}; chown ${owner} ${file}; chmod ${mode} ${file}`;
  });
  lab.inGuest(ctid, "bash -e", lines.join("\n"));
}

function restoreContainer(release: string, ctid: number, isRunning: boolean): void {
  const config = read(release, `${ctid}.conf`);
  const putConfig = (text: string) => lab.onNode(`cat >/etc/pve/lxc/${ctid}.conf`, { input: text });
  // Made in this order, the volumes get the names that the config has for them.
  const count = new Set(config.match(/vm-\d+-disk-\d+/g)).size - 1;
  const volumes = Array.from({ length: count }, (_, n) => [`mp${n}`, `local-lvm:1,mp=/volume${n}`]);
  lab.createContainer(ctid, Object.fromEntries(volumes));
  // A start would apply what is pending, and a snapshot has to be taken to exist.
  putConfig(config.split(/^\[/m)[0].replace(/^parent: .*\n/m, ""));
  if (isRunning) lab.pct("start", ctid);
  if (read(release, `${ctid}.json`)) putFiles(ctid, JSON.parse(read(release, `${ctid}.json`)));
  for (const [, name] of config.matchAll(/^\[([\w-]+)\]$/gm)) lab.pct("snapshot", ctid, name);
  putConfig(config);
}

/** Brings back the node and the stack. Gives the stored state too. */
export async function restore(release: string, { stopped = [] as number[] } = {}) {
  const project = await freshProject(release);
  for (const [file, text] of Object.entries<string>(JSON.parse(read(release, "node.json") || "{}")))
    lab.onNode(`cat >${file}`, { input: text });
  for (const [, ctid] of fs
    .readdirSync(fileOf(release, "."))
    .join("\n")
    .matchAll(/^(\d+)\.conf$/gm))
    restoreContainer(release, Number(ctid), !stopped.includes(Number(ctid)));
  for (const [, id, file, text] of read(release, "records.txt").matchAll(/^(\d+):([^:]+):(.*)$/gm))
    lab.inGuest(Number(id), `mkdir -p ${path.dirname(file)} && cat >${file}`, `${text}\n`);

  const state = JSON.parse(read(release, "state.json"));
  state.deployment.secrets_providers = (await project.stack.exportStack()).deployment.secrets_providers;
  Object.assign(state.deployment.resources[1], { inputs: lab.stackConfig(), outputs: lab.stackConfig() });
  // The containers stand for ones that have run ever since, which a state tells by the ID of their init process.
  for (const { outputs } of state.deployment.resources) {
    if (typeof outputs?.__state === "string")
      outputs.__state = outputs.__state.replace(/(?<="pid":)\d+/, () => initOf(outputs.ctid));
  }
  await project.stack.importStack(state);
  return { project, state };
}
