// Inside the lab's namespaces: builds the network and the nodes, then runs the command.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import fs from "node:fs";
import { createRequire } from "node:module";
import net from "node:net";
import { PVE } from "../cluster-files";
import { LAB, readState } from "../state";
import { readText, run } from "../system";
import { makeAuthority, writeDefaults } from "./defaults";
import { createLan, ENTER } from "./lan";
import { exitStatus, SIGNALS, type Plan } from "./launch";
import { startNodes, SYSTEM_PATH } from "./nodes";
import { servePackages, serveRelay } from "./servers";

const publicKey = (name: string): string => readText(`${LAB}/keys/${name}.pub`).trim();

function mountLab(plan: Plan, cgroup: string): void {
  run("mount", ["-t", "tmpfs", "-o", "mode=755,size=80%", "lab", LAB]);
  for (const folder of ["bin", "cgroup", "code", "keys", "logs", "template"]) fs.mkdirSync(`${LAB}/${folder}`);
  fs.writeFileSync(`${LAB}/node`, "");
  run("mount", ["--bind", cgroup, `${LAB}/cgroup`]);
  for (const [name, source] of Object.entries({ code: plan.code, template: plan.template, node: process.execPath })) {
    run("mount", ["--bind", "-o", "ro", source, `${LAB}/${name}`]);
  }
  // Every user who logs in writes to the session log.
  fs.writeFileSync(`${LAB}/logs/sessions`, "");
  fs.chmodSync(`${LAB}/logs/sessions`, 0o666);
  fs.chmodSync(`${LAB}/logs`, 0o777);
}

function makeKeys(nodes: string[]): void {
  for (const name of ["client", "cluster", ...nodes]) {
    run("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-C", "", "-f", `${LAB}/keys/${name}`]);
  }
  for (const name of nodes) fs.writeFileSync(`${PVE}/nodes/${name}/ssh_known_hosts`, `${name} ${publicKey(name)}\n`);
  fs.writeFileSync(`${LAB}/keys/password`, randomBytes(12).toString("hex"), { mode: 0o600 });
  makeAuthority();
}

function writeWrappers(): void {
  const write = (name: string, command: string) =>
    fs.writeFileSync(`${LAB}/bin/${name}`, `#!/bin/sh\nexport LAB_DIR='${LAB}'\nexec '${ENTER}' ${command} "$@"\n`, {
      mode: 0o755,
    });
  for (const tool of "pct pvesh pveam pvesm pvesr pveum pveversion vzdump ha-manager".split(" "))
    write(tool, `pve ${tool}`);
  write("on-node", "");
}

function commandEnvironment(plan: Plan, callerPath?: string): NodeJS.ProcessEnv {
  process.env.PATH = callerPath;
  const tools = createRequire(__filename)(plan.pulumiTools) as { pulumiEnvironment(folder: string): NodeJS.ProcessEnv };
  const pulumi = tools.pulumiEnvironment(`${LAB}/pulumi`);
  // A developer's proxy cannot be reached from here, their Proxmox login has no place here, and this is no npm script.
  const inherited = Object.entries(process.env).filter(
    ([key]) => !/^(https?_proxy|all_proxy|PROXMOX_VE_.*|npm_lifecycle_event)$/i.test(key),
  );
  const config = {
    "helper:host": readState().nodes[0]!.ip,
    "helper:user": "root",
    "helper:privateKey": readText(`${LAB}/keys/client`),
    "helper:hostKey": publicKey("pve"),
  };
  const PATH = `${LAB}/bin:${pulumi.PATH}:${SYSTEM_PATH}`;
  return { ...Object.fromEntries(inherited), ...pulumi, PATH, PWD: plan.cwd, LAB_CONFIG: JSON.stringify(config) };
}

function supervise(plan: Plan, cgroup: string): void {
  for (const signal of SIGNALS) process.on(signal, () => {});
  const callerPath = process.env.PATH;
  const callerUmask = process.umask(0o022);
  process.env.PATH = SYSTEM_PATH;
  mountLab(plan, cgroup);
  writeDefaults(plan.nodes);
  makeKeys(readState().nodes.map(({ name }) => name));
  createLan();
  startNodes();
  servePackages();
  serveRelay();
  writeWrappers();

  const [program = "", ...args] = plan.command;
  process.umask(callerUmask);
  const command = spawn(program, args, { stdio: "inherit", cwd: plan.cwd, env: commandEnvironment(plan, callerPath) });
  command.on("exit", (code, signal) => process.exit(exitStatus(code, signal)));
  command.on("error", (error) => fail(`cannot run ${program}: ${error.message}`, 127));
  new net.Socket({ fd: 3, writable: false }).on("data", (names) => {
    for (const name of String(names).trim().split("\n")) command.kill(name as NodeJS.Signals);
  });
}

function fail(message: string, status: number): never {
  console.error(`lab: ${message}`);
  process.exit(status);
}

try {
  supervise(JSON.parse(process.argv[2]!) as Plan, process.argv[3]!);
} catch (error) {
  fail((error as Error).message, 125);
}
