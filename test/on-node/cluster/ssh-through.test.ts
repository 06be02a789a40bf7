import assert from "node:assert/strict";
import { connect, connectionSettings, quote, through } from "../../../provider/ssh";
import * as lab from "../../support/lab";
import { failureOf, LABEL } from "../../unit/ssh/loopback-server";

describe("SSH to a second node", () => {
  const open = (config) => connect(connectionSettings((key) => config[key], { HOME: "/nonexistent" }));
  const member = () => ({ node: "pve2", ip: lab.stackConfig({ node: "pve2" })["helper:host"] });
  beforeEach(lab.reset);

  it("runs there as root, by way of a sudo user on the first, and keeps the script's status", async () => {
    const second = through(open(lab.stackConfig({ user: "admin" })), member());
    const text = `it's "é" $HOME \\`;
    const result = await second.run(`printf %s ${quote(text)} >/root/note; hostname -s; exit 255`, LABEL);
    assert.deepEqual(result, { status: 255, stdout: "pve2\n", stderr: "" });
    assert.equal(lab.onNode("cat /root/note", { node: "pve2" }), text);
  });

  it("tells a drop from a node that is down", async () => {
    const second = through(open(lab.stackConfig()), member());
    const cut =
      "pid=$$; until [[ $(ps -o comm= -p $pid) == sshd* ]]; do pid=$(ps -o ppid= -p $pid); done; kill -9 $pid";
    assert.match((await failureOf(second.run(cut, LABEL), 255)).message, /lost the connection to node pve2/);
    lab.setNodeOnline("pve2", false);
    assert.match((await failureOf(second.run("true", LABEL), 69)).message, /node pve2 .* cannot be reached/);
  });

  it("can use the first node as a bastion", async () => {
    const first = Object.entries(lab.stackConfig()).map(([key, value]) => [key.replace("helper:", ""), value]);
    const shell = open({
      ...lab.stackConfig({ node: "pve2" }),
      "helper:proxy": JSON.stringify(Object.fromEntries(first)),
    });
    assert.equal((await shell.run("hostname -s", LABEL)).stdout, "pve2\n");
  });
});
