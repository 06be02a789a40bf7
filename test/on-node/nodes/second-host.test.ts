import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { HelperContainer, HelperProvider } from "pulumi-helper-container";
import { connect, connectionSettings } from "../../../provider/ssh";
import { createProject, failure } from "../../support/engine";
import * as lab from "../../support/lab";

/** A second lab, which shares nothing with the first, behind a port of this one's loopback. */
async function secondHost() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "second-lab-"));
  const socket = path.join(folder, "ssh");
  const args = [
    path.resolve(__dirname, "../../lab/run.cjs"),
    process.execPath,
    require.resolve("../../support/second-lab.cjs"),
    socket,
  ];
  const child = spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit"] });
  const config = JSON.parse(String((await once(child.stdout, "data"))[0]));
  const relay = net.createServer((client) =>
    client
      .on("error", () => {})
      .pipe(net.connect(socket).on("error", () => {}))
      .pipe(client),
  );
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const { port } = relay.address() as net.AddressInfo;
  const login = { host: "127.0.0.1", port, privateKey: config["helper:privateKey"], hostKey: config["helper:hostKey"] };
  const shell = connect(connectionSettings((key) => login[key.slice("helper:".length)]?.toString(), {}));
  const stop = async () => {
    child.stdin.end();
    await once(child, "exit");
    fs.rmSync(folder, { recursive: true });
  };
  return { login, stop, run: async (script: string) => (await shell.run(script, { label: script })).stdout.trim() };
}

describe("HelperProvider", () => {
  let second: Awaited<ReturnType<typeof secondHost>>;
  before(async () => void (second = await secondHost()));
  after(() => second.stop());

  it("puts containers of one stack on two separate hosts, under one ID, and keeps its key secret", async () => {
    const vars = { ctid: 120 };
    const program = () => {
      const provider = new HelperProvider("attic", second.login);
      const here = new HelperContainer("here", { vars });
      const steps = [{ name: "note", run: 'echo "$OTHER" >/root/other', env: { OTHER: here.hostname } }];
      new HelperContainer("there", { vars, steps }, { provider });
    };
    const project = await createProject({ program });
    await project.up();
    assert.deepEqual(
      [lab.config(120).hostname, await second.run("pct exec 120 -- cat /etc/hostname /root/other")],
      ["here", "there\nhere"],
    );
    assert.ok(!(await project.stateText()).includes(second.login.privateKey.split("\n")[2]));
    await project.refresh({ expectNoChanges: true });

    project.program = () =>
      void new HelperContainer(
        "here",
        { vars: { ...vars, ram: 600 } },
        { provider: new HelperProvider("attic", second.login) },
      );
    assert.match(await failure(project.up()), /made on another Proxmox host/);
    assert.deepEqual([lab.guests(), lab.config(120).memory], [[120], "1024"]);
    project.program = program;
    await project.up();
    await project.destroy();
    assert.deepEqual([lab.guests(), await second.run("ls /etc/pve/lxc")], [[], ""]);
  });
});
