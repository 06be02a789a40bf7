import assert from "node:assert/strict";
import { createHash, createHmac } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { AgentProtocol, type ParsedKey, utils } from "ssh2";
import { failureOf, HOST_KEY, keyPair, LABEL, useLoopback, USER_KEY } from "./loopback-server";

const OTHER_KEY = keyPair();
const ECDSA_KEY = keyPair("ecdsa");
const fingerprint = ({ public: key }) =>
  `SHA256:${createHash("sha256").update(key.split(" ")[1], "base64").digest("base64").replace("=", "")}`;

describe("logging in", () => {
  const lab = useLoopback();
  const works = async (shell) => assert.equal((await shell.run("echo in", LABEL)).stdout, "in\n");
  const refusal = async (shell, code = 77) => (await failureOf(shell.run("true", LABEL), code)).message;

  describe("host keys", () => {
    const unpinned = { hostKey: undefined };

    it("refuses an unknown key before any credential, and prints a command that works", async () => {
      const server = await lab.serve();
      const message = await refusal(lab.connect(server, unpinned));
      assert.ok(message.includes(`is not known. Its fingerprint is ${fingerprint(HOST_KEY)}\n`), message);
      assert.deepEqual(server.logins, []);
      await works(lab.connect(server, { hostKey: /pulumi config set helper:hostKey "(.*)"/.exec(message)[1] }));
    });

    it("tells a changed key from an unknown one, and names the line", async () => {
      const server = await lab.serve();
      const file = lab.write(".ssh/known_hosts", `# mine\r\n[127.0.0.1]:${server.port} ${OTHER_KEY.public}\r\n`);
      const message = await refusal(lab.connect(server, unpinned));
      assert.ok(message.includes(`now ${fingerprint(HOST_KEY)}, but ${file}:2 has ${fingerprint(OTHER_KEY)}`), message);
    });

    it("lets hostKey overrule known_hosts, but not a revocation", async () => {
      const server = await lab.serve();
      lab.write(".ssh/known_hosts", `* ${HOST_KEY.public}`);
      assert.match(await refusal(lab.connect(server, { hostKey: OTHER_KEY.public })), /has changed[^]*--run-program/);
      assert.match(await refusal(lab.connect(server, { hostKey: fingerprint(OTHER_KEY) })), /has changed/);
      lab.write(".ssh/known_hosts", `@revoked * ${HOST_KEY.public}`);
      assert.match(await refusal(lab.connect(server)), /is revoked in .*known_hosts:1/);
      assert.deepEqual(server.logins, []);
    });

    it("reads the forms of known_hosts as ssh does", async () => {
      const server = await lab.serve();
      const name = `[127.0.0.1]:${server.port}`;
      const hashed = (host) => `|1|${btoa("salt")}|${createHmac("sha1", "salt").update(host).digest("base64")}`;
      for (const hosts of [name, `pve,${name}`, hashed(name), "[127.0.0.?]:*", "*,!pve"]) {
        lab.write(".ssh/known_hosts", `garbage\n${hosts} ${HOST_KEY.public} a comment\n`);
        await works(lab.connect(server, unpinned));
      }
      for (const hosts of ["127.0.0.1", `${name}0`, hashed("pve"), `*,!${name}`, `#,${name}`, `@cert-authority *`]) {
        lab.write(".ssh/known_hosts", `${hosts} ${HOST_KEY.public}\n`);
        assert.match(await refusal(lab.connect(server, unpinned)), /is not known/, hosts);
      }
    });

    it("asks for the type of key that it knows", async () => {
      const rsa = keyPair("rsa");
      const server = await lab.serve({ hostKeys: [HOST_KEY.private, ECDSA_KEY.private, rsa.private] });
      lab.write(".ssh/known_hosts", `* ${rsa.public}`);
      await works(lab.connect(server, unpinned));
      await works(lab.connect(server, { hostKey: `# ssh-keyscan\npve ${ECDSA_KEY.public}\n` }));
      assert.equal(server.connections, 2);
      await works(lab.connect(server, { hostKey: `2048 ${fingerprint(rsa)} root@pve (RSA)` }));
    });

    it("follows HostKeyAlias and UserKnownHostsFile", async () => {
      lab.write("lab hosts", `node-a ${HOST_KEY.public}`);
      lab.write(
        ".ssh/config",
        'Host pve\n HostName 127.0.0.1\n HostKeyAlias node-a\n UserKnownHostsFile "~/lab hosts"',
      );
      await works(lab.connect(await lab.serve(), { ...unpinned, host: "pve" }));
    });
  });

  describe("credentials", () => {
    const keyless = { privateKey: undefined };

    async function agentWith(...pairs): Promise<string> {
      const keys = pairs.map((pair) => utils.parseKey(pair.private) as ParsedKey);
      const agent = createServer((socket) => {
        const protocol = new AgentProtocol(false);
        protocol.on("identities", (request) => protocol.getIdentitiesReply(request, keys));
        protocol.on("sign", (request, wanted, data) => {
          const key = keys.find((held) => held.getPublicSSH().equals(wanted.getPublicSSH()));
          protocol.signReply(request, key.sign(data));
        });
        socket
          .on("error", () => undefined)
          .pipe(protocol)
          .pipe(socket);
      }).listen(join(lab.home, "agent"));
      lab.onEnd(() => agent.close());
      await once(agent, "listening");
      return agent.address() as string;
    }

    it("never repeats a refused login, and says what it tried", async () => {
      const server = await lab.serve();
      lab.write(".ssh/id_ed25519", USER_KEY.private);
      const shell = lab.connect(server, { privateKey: OTHER_KEY.private, password: "not-the-one" });
      await Promise.all(Array.from({ length: 200 }, () => refusal(shell)));
      const message = await refusal(shell);
      assert.match(
        message,
        /refused the login of root\nTried: the given private key; the password\.\n[^]*--run-program/,
      );
      assert.deepEqual([server.connections, server.logins], [1, ["root none", "root publickey", "root password"]]);
    });

    it("says so when it has nothing to try", async () => {
      assert.match(await refusal(lab.connect(await lab.serve(), keyless)), /No key, agent or password was found/);
    });

    for (const keyboardInteractive of [false, true]) {
      it(`gives a password${keyboardInteractive ? " to a prompt" : ""}`, async () => {
        const password = " spaced 'pass' $wörd ";
        await works(lab.connect(await lab.serve({ password, keyboardInteractive }), { ...keyless, password }));
      });
    }

    it("opens an encrypted key, or says why it cannot", async () => {
      const pair = keyPair("ed25519", "open-sesame");
      const server = await lab.serve({ authorizedKey: pair.public });
      const privateKey = pair.private;
      assert.match(await refusal(lab.connect(server, { privateKey }), 2), /privateKeyPassword is not set/);
      assert.match(await refusal(lab.connect(server, { privateKey, privateKeyPassword: "nope!" }), 2), /does not open/);
      assert.match(await refusal(lab.connect(server, { privateKey: privateKey.slice(0, 99) }), 2), /cannot be used/);
      assert.equal(server.connections, 0);
      await works(lab.connect(server, { privateKey, privateKeyPassword: "open-sesame" }));
    });

    it("takes a key with CRLF, or on one line", async () => {
      const server = await lab.serve();
      for (const lineEnd of ["\r\n", "\\n"]) {
        await works(lab.connect(server, { privateKey: USER_KEY.private.replaceAll("\n", lineEnd) }));
      }
    });

    it("goes past a dead agent and an unusable file to a default key", async () => {
      const server = await lab.serve();
      const env = { SSH_AUTH_SOCK: join(lab.home, "gone") };
      lab.write(".ssh/id_ed25519", keyPair("ed25519", "unknown").private);
      const message = await refusal(lab.connect(server, keyless, env));
      assert.match(message, /not the agent at .*gone \(no answer\); not .*id_ed25519 \(it is encrypted/);
      lab.write(".ssh/id_rsa", USER_KEY.private);
      await works(lab.connect(server, keyless, env));
    });

    it("uses the agent, and first the key that IdentityFile names", async () => {
      const server = await lab.serve();
      const env = { SSH_AUTH_SOCK: await agentWith(OTHER_KEY, ECDSA_KEY, USER_KEY) };
      await works(lab.connect(server, keyless, env));
      assert.equal(server.logins.splice(0).length, 5);
      lab.write(".ssh/config", `IdentityFile ${lab.write("node.pub", USER_KEY.public)}`);
      await works(lab.connect(server, keyless, env));
      assert.equal(server.logins.length, 3);
    });

    it("offers no other key of the agent under IdentitiesOnly", async () => {
      const env = { SSH_AUTH_SOCK: await agentWith(OTHER_KEY, USER_KEY) };
      lab.write(".ssh/config", `IdentitiesOnly yes\nIdentityFile ${lab.write("other", OTHER_KEY.private)}`);
      assert.match(await refusal(lab.connect(await lab.serve(), keyless, env)), /Tried: 1 key of the agent\./);
    });
  });

  describe("bastions", () => {
    const bastionOptions = { hostKeys: [ECDSA_KEY.private], password: "bastion-pass" };
    const proxy = ({ port }, more = {}) => ({
      proxy: JSON.stringify({ host: "127.0.0.1", port, user: "hop", password: "bastion-pass", ...more }),
    });

    it("checks the bastion's key and the node's, and logs in to each", async () => {
      const [bastion, node] = [await lab.serve(bastionOptions), await lab.serve()];
      const trusted = proxy(bastion, { hostKey: ECDSA_KEY.public });
      assert.match(await refusal(lab.connect(node, proxy(bastion))), /config set --path helper:proxy.hostKey "ecdsa/);
      assert.match(await refusal(lab.connect(node, { ...trusted, hostKey: undefined })), /set helper:hostKey "ssh-ed/);
      const shell = lab.connect(node, trusted);
      await works(shell);
      assert.deepEqual([bastion.logins.at(-1), bastion.commandLines], ["hop password", []]);
      bastion.drop();
      await works(shell);
    });

    it("says when the bastion cannot reach the node", async () => {
      const [bastion, node] = [await lab.serve(bastionOptions), await lab.serve()];
      node.stop();
      const shell = lab.connect(node, proxy(bastion, { hostKey: ECDSA_KEY.public }));
      assert.match(await refusal(shell, 69), /the jump host could not reach it/);
    });

    it("follows a chain of ProxyJump hosts", async () => {
      const [first, second, node] = [await lab.serve(), await lab.serve(), await lab.serve()];
      lab.write(".ssh/id_ed25519", USER_KEY.private);
      lab.write(".ssh/known_hosts", `* ${HOST_KEY.public}`);
      const jumps = `ProxyJump gate,two@127.0.0.1:${second.port}`;
      lab.write(
        ".ssh/config",
        `Host pve\n${jumps}\nHost gate\nUser one\nPort ${first.port}\nHost *\nHostName 127.0.0.1`,
      );
      await works(lab.connect(node, { host: "pve" }));
      assert.deepEqual([first.logins[1], second.logins[1]], ["one publickey", "two publickey"]);
    });
  });
});
