import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { quote, through } from "../../../provider/ssh";
import { failureOf, LABEL, useLoopback } from "./loopback-server";

describe("reaching another node of the cluster", () => {
  const lab = useLoopback();

  /** The second node, behind an ssh that notes its arguments and then runs `body`. */
  async function secondNode(body = 'echo "motd of pve2"; sh -c "${@: -1}"') {
    lab.write("bin/ssh", `#!/bin/bash\nprintf '%s\\n' "$@" >${quote(join(lab.home, "argv"))}\n${body}\n`);
    const server = await lab.serve({ profile: `PATH=${quote(join(lab.home, "bin"))}:$PATH` });
    return through(lab.connect(server), { node: "pve2", ip: "192.0.2.2" });
  }

  it("sends the script on standard input, under the node's own host key name", async () => {
    const text = `it's "$HOME" \`and\` \\ more\n`;
    const result = await (await secondNode()).run(`printf %s ${quote(text)}; echo warned >&2`, LABEL);
    assert.deepEqual(result, { status: 0, stdout: text, stderr: "warned\n" });
    const argv = readFileSync(join(lab.home, "argv"), "utf8");
    assert.match(argv, /^BatchMode=yes\n-o\nHostKeyAlias=pve2\n[^]*^root@192.0.2.2$/m);
    assert.doesNotMatch(argv, /warned/);
  });

  it("gives a script's own 255 as a result", async () => {
    assert.equal((await (await secondNode()).run("exit 255", LABEL)).status, 255);
  });

  it("names a node that cannot be reached", async () => {
    const shell = await secondNode("echo 'ssh: connect to host 192.0.2.2 port 22: No route to host' >&2; exit 255");
    const { message } = await failureOf(shell.run("true", LABEL), 69);
    assert.match(message, /node pve2 \(192.0.2.2\) cannot be reached[^]*No route to host/);
  });

  it("says how to mend the trust between nodes", async () => {
    const shell = await secondNode("echo 'Host key verification failed.' >&2; exit 255");
    assert.match((await failureOf(shell.run("true", LABEL), 69)).message, /pvecm updatecerts/);
  });

  for (const body of ['sh -c "${@: -1}" | head -n 1', "echo 'Connection to pve2 closed by remote host.' >&2"]) {
    it(`reports a drop once the script may have begun: ${body}`, async () => {
      const run = (await secondNode(`${body}; exit 255`)).run("true", LABEL);
      assert.match((await failureOf(run, 255)).message, /lost the connection to node pve2/);
    });
  }
});
