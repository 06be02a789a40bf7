import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { createProject, type Project } from "../../support/engine";
import * as lab from "../../support/lab";

const MAIN = join(__dirname, "../../../dist/cli/main.js");

describe("helper-container doctor, on a node", () => {
  let project: Project;
  const inProject = (program: string, args: string[]) =>
    spawnSync(program, args, {
      cwd: project.dir,
      env: { ...process.env, ...project.stack.workspace.envVars },
      encoding: "utf8",
    });
  const doctor = (...args: string[]) => inProject(process.execPath, [MAIN, "doctor", ...args]);
  const failures = () => JSON.parse(doctor("--json").stdout).checks.filter(({ status }) => status !== "ok");

  beforeEach(async () => {
    lab.reset();
    project = await createProject({ config: { "helper:backupTo": "local", "helper:backupSchedule": { at: "daily" } } });
  });

  it("passes a stock node, from the selected stack's config", () => {
    const { status, stdout } = doctor();
    assert.equal(status, 0, stdout);
    assert.match(stdout, /^(\[OK\] .*\n){16}\[WARNING\] pin: .* days old .*pin main\n$/);
    assert.match(
      stdout,
      /version: Proxmox VE 9[^]*container-storage: local-lvm\n.*template-storage: local\n.*bridge: vmbr0/,
    );
  });

  it("warns of a resolver that containers cannot reach, unless `ns` is set", () => {
    lab.setNodeResolver(["100.100.100.100", "127.0.0.53"]);
    const [{ name, status, detail }] = failures();
    assert.deepEqual([name, status], ["resolver", "warning"]);
    assert.match(detail, /100\.100\.100\.100, 127\.0\.0\.53/);
    project.writeFiles({ "default.vars": "var_ns=192.0.2.1\n" });
    assert.deepEqual(failures(), []);
  });

  it("lists what a power cut may have left, and its commands remove that", () => {
    const ours = "#pulumi-helper-container scratch for=0123\n";
    lab.seedContainers({
      100: "lock: create\n",
      101: "lock: destroyed\n",
      102: ours,
      103: "lock: backup\narch: amd64\n",
    });
    const [stray, theirs] = [lab.addVolume(100), lab.addVolume(103)];
    const [{ name, status, detail }] = failures();
    assert.deepEqual([name, status, detail.includes(stray)], ["leftovers", "warning", true]);
    for (const [, command] of detail.matchAll(/: ((?:pct|pvesm) .*)/g)) lab.onNode(command);
    assert.deepEqual([lab.guests(), lab.volumes(), failures()], [[103], [theirs], []]);
  });

  it("leads a new stack to a storage for backups, away from the node, and to a schedule", async () => {
    lab.addStorage("nas", { type: "nfs", content: ["backup"], sizeGiB: 10 });
    await project.setConfig({ "helper:backupTo": undefined, "helper:backupSchedule": undefined });
    const [{ name, status, remedy, fix }] = failures();
    assert.deepEqual([name, status, doctor().status], ["backups", "warning", 0]);
    assert.match(remedy, /nas, local \(on the node itself\)/);
    for (const line of fix) assert.equal(inProject("sh", ["-c", line]).status, 0);
    const { "helper:backupTo": storage, "helper:backupSchedule": schedule } = await project.stack.getAllConfig();
    assert.deepEqual([storage?.value, JSON.parse(schedule!.value)], ["nas", { at: "02:30", keep: { daily: 7 } }]);
    assert.deepEqual(failures(), []);
    lab.changeStorage("nas", { enabled: false });
    assert.match(failures()[0].detail, /"nas" of `helper:backupTo` is disabled/);
  });

  it("reports all that is wrong at once, and the lines that it prints mend it", async () => {
    lab.removeStorage("local-lvm");
    lab.addStorage("small", { sizeGiB: 20 });
    lab.addStorage("large", { sizeGiB: 200 });
    project.writeFiles({ "default.vars": "var_brg=vmbr7\n" });
    await project.setConfig({ "helper:hostKey": undefined });

    const mend = () => {
      const found = failures().filter(({ status }) => status === "error");
      for (const line of found.flatMap(({ fix }) => fix)) assert.equal(inProject("sh", ["-c", line]).status, 0);
      return found.map(({ name, code }) => `${name} ${code}`);
    };
    assert.deepEqual(mend(), ["host-key 77"]);
    assert.deepEqual(mend(), ["container-storage 119", "bridge 116"]);
    assert.match(doctor().stdout, /container-storage: large \(also usable: small\)\n[^]*\[OK\] bridge: vmbr0/);
  });
});
