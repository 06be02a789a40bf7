import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { createServer } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { mock } from "node:test";
import { Client } from "ssh2";
import { connectionSettings } from "../../../provider/ssh";
import { nativePath } from "../../../provider/ssh/hosts/ask-ssh";
import { failureOf, LABEL, useLoopback } from "./loopback-server";

describe("where ssh is installed", () => {
  const lab = useLoopback();
  const env = () => ({ HOME: lab.home, PATH: process.env.PATH, USER: userInfo().username });
  const settings = (config = {}) => connectionSettings((key) => ({ "helper:host": "pve", ...config })[key], env());

  it("its paths are Windows' own, also where it is Git's or Cygwin's", () => {
    const paths = [
      "/c/Users/Jo Ann/.ssh/known_hosts",
      "/cygdrive/d/keys/id",
      "/etc/ssh/ssh_known_hosts",
      "~/.ssh/id_rsa",
    ];
    const onWindows = ["C:\\Users\\Jo Ann\\.ssh\\known_hosts", "D:\\keys\\id", ...paths.slice(2)];
    const on = (platform: string) => paths.map((path) => nativePath(path, platform));
    assert.deepEqual([on("win32"), on("linux")], [onWindows, paths]);
  });

  const CONFIGS = {
    "a ? that needs a character": "Host pve?\n Port 1\nHost *\n Port 2",
    "an Include in a block that does not match": "Host other\n Include HOME/.ssh/a/x\nHost *\n Port 2",
    "an Include with * in a folder": "Include HOME/.ssh/*/x",
    "Match host after Hostname": "Host pve\n Hostname 10.0.0.9\nMatch host 10.0.0.9\n Port 3\n IdentityFile /keys/nine",
    "Match user": "Match user ops\n Port 4\nMatch user other\n Port 5",
    "Match !host": "Match !host pve\n Port 6\nMatch all\n Hostname right",
    "ProxyCommand none before a ProxyJump": "Host pve\n ProxyCommand none\nHost * !gate\n ProxyJump gate",
    "a jump": "Host pve\n ProxyJump me@gate:2200\n IdentityAgent /run/agent",
    "single quotes": "Host pve\n IdentityFile '/keys/with blank'\n Hostname 'quoted'",
    'a lone " elsewhere': 'Host other\n LocalCommand echo \\"\nHost pve\n Port 7',
  };
  for (const [name, text] of Object.entries(CONFIGS)) {
    it(`it decides on ${name}`, () => {
      lab.write(".ssh/a/x", "Host pve\n Port 99\n");
      const file = lab.write(".ssh/config", `${text.replace("HOME", lab.home)}\n`);
      const said = execFileSync("ssh", ["-G", "-T", "-F", file, "ops@pve"], { encoding: "utf8" });
      const words = (keyword: string) =>
        [...said.matchAll(new RegExp(`^${keyword} (.*)`, "gm"))].map(([, word]) => word);
      const { host, port, credentials, jumps, proxyCommand } = settings({ "helper:user": "ops" });
      assert.deepEqual(
        [
          host,
          port,
          credentials.keyFiles,
          credentials.agent,
          jumps.map((jump) => `${jump.user}@${jump.host}:${jump.port}`),
          proxyCommand,
        ],
        [
          words("hostname")[0],
          Number(words("port")),
          words("identityfile").map((path) => path.replace("~", lab.home)),
          words("identityagent")[0],
          words("proxyjump"),
          undefined,
        ],
      );
    });
  }

  it("the user is still root unless the config names one, and known_hosts is the one in HOME", () => {
    assert.deepEqual([settings().user, settings().knownHostsFiles[0]], ["root", join(lab.home, ".ssh/known_hosts")]);
    lab.write(".ssh/config", "User ops\nUserKnownHostsFile '/one file' /two\n");
    assert.deepEqual([settings().user, ...settings().knownHostsFiles.slice(0, 2)], ["ops", "/one file", "/two"]);
  });

  it("a config that it refuses is still read", () => {
    lab.write(".ssh/config", "UseKeychain yes\nPort 2200\n");
    assert.equal(settings().port, 2200);
  });

  it("ProxyCommand is the connection, and its failure is named", async () => {
    const server = await lab.serve();
    const relay = lab.write(
      "relay.js",
      'process.stdin.pipe(require("net").connect(+process.argv[2], "127.0.0.1")).pipe(process.stdout)',
    );
    lab.write(
      ".ssh/config",
      `Host pve\n ProxyCommand ${process.execPath} ${relay} %p\nHost bad\n ProxyCommand sh -c 'echo no way to %h >&2; exit 3'`,
    );
    assert.equal((await lab.connect(server, { host: "pve" }, env()).run("echo in", LABEL)).stdout, "in\n");
    const error = await failureOf(lab.connect(server, { host: "bad" }, env()).run("true", LABEL), 255);
    assert.match(error.message, /ProxyCommand ended with status 3\. no way to bad/);
  });
});

describe("an unusual login", () => {
  const lab = useLoopback();

  it("gets in where the server asks for nothing, although there is a key", async () => {
    assert.equal((await lab.connect(await lab.serve({ asksNothing: true })).run("echo in", LABEL)).stdout, "in\n");
  });

  it("that waits for a link to be opened names the link", async () => {
    const server = await lab.serve({ banner: "To go on, visit https://login.example/a1\n" });
    const connects = mock.method(Client.prototype, "connect");
    const failing = failureOf(lab.connect(server).run("true", LABEL), 77);
    while (server.logins.length < 2) await new Promise(setImmediate);
    connects.mock.restore();
    (connects.mock.calls[0].this as Client).emit(
      "error",
      Object.assign(new Error("Timed out"), { level: "client-timeout" }),
    );
    assert.match(
      (await failing).message,
      /kept the login waiting, and said: To go on, visit https:\/\/login\.example\/a1/,
    );
  });

  it("with an agent of hardware keys says that those cannot be used", async () => {
    const field = (bytes: Buffer) => Buffer.concat([Buffer.from([0, 0, 0, bytes.length]), bytes]);
    const key = Buffer.concat(
      ["sk-ssh-ed25519@openssh.com", "k".repeat(32), "ssh:"].map((text) => field(Buffer.from(text))),
    );
    const reply = field(Buffer.concat([Buffer.from([12, 0, 0, 0, 1]), field(key), field(Buffer.from("mine"))]));
    const agent = createServer((socket) => socket.on("data", () => socket.write(reply)).on("error", () => {}));
    await once(agent.listen(join(lab.home, "agent")), "listening");
    lab.onEnd(() => agent.close());
    const shell = lab.connect(await lab.serve(), { privateKey: undefined, agentSocketPath: join(lab.home, "agent") });
    assert.match((await failureOf(shell.run("true", LABEL), 77)).message, /holds only hardware keys/);
  });

  it("whose profile starts another shell names that, and runs nothing there", async () => {
    const touched = join(lab.home, "touched");
    const run = lab.connect(await lab.serve({ profile: "exec sh" })).run(`touch ${touched}\ntouch ${touched}`, LABEL);
    assert.match((await failureOf(run, 76)).message, /started another shell[^]*\.bashrc/);
    assert.equal(existsSync(touched), false);
  });
});
