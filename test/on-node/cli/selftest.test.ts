import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import path from "node:path";
import * as lab from "../../support/lab";

const BYSTANDER = 100;

function start(args: string[] = [], env: NodeJS.ProcessEnv = {}) {
  const script = path.resolve(__dirname, "../../../scripts/check-node.cjs");
  // In a process group of its own, as a terminal's job is.
  const child = spawn(process.execPath, [script, ...args], { detached: true, env: { ...process.env, ...env } });
  let text = "";
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (text += chunk));
  return { pid: child.pid!, result: once(child, "close").then(([status]) => ({ status, text })) };
}

const nodeAsItIs = () => ({
  guests: lab.guests(),
  volumes: lab.volumes(),
  backups: lab.backups().map(({ volid }) => volid),
  jobs: lab.pvesh("/cluster/backup"),
  config: lab.configText(BYSTANDER),
  boot: lab.inGuest(BYSTANDER, "cut -d ' ' -f 22 /proc/1/stat"),
  files: lab.onNode("find /var/log/helper-container /root /tmp /var/tmp /etc/pve/nodes | sort"),
});

describe("helper-container selftest", () => {
  let before: ReturnType<typeof nodeAsItIs>;

  beforeEach(() => {
    lab.reset();
    lab.createContainer(BYSTANDER, { hostname: "helper-check" });
    lab.onNode(`vzdump ${BYSTANDER} --storage local`);
    lab.pct("start", BYSTANDER);
    lab.onNode("mkdir -p /var/log/helper-container/other && touch /var/log/helper-container/other/build.log");
    lab.clearLogs();
    before = nodeAsItIs();
  });

  it("passes every stage, shows no secret, and leaves only the template that it names", async () => {
    lab.setTemplates([]);
    lab.offerUpgrades(["hostname"]);
    const { status, text } = await start(["--address", "192.0.2.50/24"], { var_protection: "yes" }).result;
    assert.equal(status, 0, text);
    assert.match(text, /192\.0\.2\.50\/24 on vmbr0[^]*No other guest is changed[^]*\.\.\. create/);
    assert.equal(text.match(/^ok {8}/gm)?.length, 18, text);
    assert.ok(text.includes(`pveam remove ${lab.templates()[0]}\n`), text);
    assert.ok(!text.includes(lab.stackConfig()["helper:privateKey"]!.split("\n")[2]!));
    assert.deepEqual(nodeAsItIs(), before);
    assert.deepEqual(lab.calls(new RegExp(`^pct \\S+ ${BYSTANDER}\\b`)), []);
  });

  it("goes on after a disk that did not grow, and says what this node cannot show", async () => {
    lab.failGrowth(Infinity);
    lab.addStorage("folder", { type: "dir" });
    lab.changeStorage("local", { content: ["vztmpl"] });
    const { status, text } = await start(["--storage", "folder"]).result;
    assert.equal(status, 1, text);
    const outcomes = [...text.matchAll(/^(FAILED|skipped|not run) +(\w+)/gm)].map(([, how, what]) => `${how} ${what}`);
    assert.deepEqual(
      outcomes,
      ["skipped patch", "skipped join", "FAILED grow", "skipped back", "skipped update", "skipped roll"],
      text,
    );
    lab.changeStorage("local", { content: ["vztmpl", "backup"] });
    assert.deepEqual(nodeAsItIs(), before);
  });

  it("reports a failure, without the password that it quotes, and cleans up", async () => {
    const { "helper:password": password, ...config } = lab.stackConfig({ user: "admin", password: true });
    lab.failCall(/^pct start/, `cannot start: ${password}`, { times: 9 });
    const flags = ["--host", config["helper:host"]!, "--user", "admin", "--host-key", config["helper:hostKey"]!];
    const { status, text } = await start(flags, { PROXMOX_VE_SSH_PASSWORD: password }).result;
    assert.equal(status, 1, text);
    assert.match(
      text,
      /FAILED +create[^]*not run +destroy.*\nok +clean up[^]*cannot start: \[secret\][^]*Result: failed/,
    );
    assert.ok(!text.includes(password!));
    assert.deepEqual(nodeAsItIs(), before);
  });

  it("cleans up after Ctrl-C, pressed twice while the container is being made", async () => {
    const { pid, result } = start();
    await lab.eventually(() => lab.guests().length > 1);
    process.kill(-pid, "SIGINT");
    await lab.eventually(() => lab.calls(/^pct start/).length > 0);
    process.kill(-pid, "SIGINT");
    const { status, text } = await result;
    assert.equal(status, 130, text);
    assert.match(text, /ok +clean up[^]*Result: stopped/);
    assert.deepEqual(nodeAsItIs(), before);
  });

  it("changes nothing when no node is named, or a flag does not fit the node", async () => {
    const [unnamed, unfit] = await Promise.all([
      start([], { LAB_CONFIG: undefined }).result,
      start(["--storage", "tank"]).result,
    ]);
    assert.deepEqual([unnamed.status, /Name the node/.test(unnamed.text)], [2, true]);
    assert.notEqual(unfit.status, 0);
    assert.match(unfit.text, /no storage "tank"[^]*local-lvm[^]*Nothing was changed/);
    assert.deepEqual(nodeAsItIs(), before);
  });
});
