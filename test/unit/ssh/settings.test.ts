import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { secrets } from "../../../provider/errors";
import { connectionSettings } from "../../../provider/ssh";
import { useLoopback, USER_KEY } from "./loopback-server";

describe("connection settings", () => {
  const lab = useLoopback();
  const settings = (config, env = {}) => connectionSettings((key) => config[key], { HOME: lab.home, ...env });
  const address = ({ user, host, port }) => `${user}@${host}:${port}`;
  const refuses = (config, message, env = {}) => assert.throws(() => settings(config, env), { code: 2, message });
  const pve = { "helper:host": "pve" };

  it("needs only a host, and says how to set one", () => {
    assert.equal(address(settings(pve)), "root@pve:22");
    refuses({ "helper:host": "" }, /no Proxmox VE node is configured[^]*pulumi config set helper:host /);
  });

  it("takes the host, but not the port, from the API's endpoint", () => {
    const env = { PROXMOX_VE_ENDPOINT: "10.0.0.2:8006" };
    const endpoint = { "proxmoxve:endpoint": "https://[fd00::2]:8006/api2/json" };
    assert.equal(address(settings({}, env)), "root@10.0.0.2:22");
    assert.equal(address(settings(endpoint, env)), "root@fd00::2:22");
    assert.equal(address(settings({ ...endpoint, ...pve }, env)), "root@pve:22");
  });

  it("puts stack config over the environment, and that over ~/.ssh/config", () => {
    lab.write(".ssh/config", "Host pve\n  hostname %h.lan\n  User file\n  Port 2200\n  IdentityFile ~/.ssh/%r@%h");
    const env = { PROXMOX_VE_SSH_USERNAME: "env" };
    assert.equal(address(settings(pve)), "file@pve.lan:2200");
    assert.deepEqual(settings(pve).credentials.keyFiles, [join(lab.home, ".ssh", "file@pve.lan")]);
    assert.equal(address(settings(pve, env)), "env@pve.lan:2200");
    assert.equal(address(settings({ ...pve, "helper:user": "stack", "helper:port": "22" }, env)), "stack@pve.lan:22");
  });

  it("uses the environment's credentials only where the stack has none", () => {
    const env = { PROXMOX_VE_SSH_PASSWORD: "from-the-env", PROXMOX_VE_SSH_AUTH_SOCK: "/a", SSH_AUTH_SOCK: "/b" };
    const used = (config) => [settings(config, env).credentials.password, settings(config, env).credentials.agent];
    assert.deepEqual(used(pve), ["from-the-env", "/a"]);
    assert.deepEqual(used({ ...pve, "helper:privateKey": USER_KEY.private }), [undefined, undefined]);
  });

  it("follows Include, and goes on in the section that held it", () => {
    lab.write(".ssh/conf.d/10-lab", "Host pve\r\n  HostName 10.0.0.9\r\nHost other\r\n  Include config\r\n");
    lab.write(".ssh/config", "Include conf.d/* missing/*\nPort 2022\n");
    assert.equal(address(settings(pve)), "root@10.0.0.9:2022");
  });

  it("runs nothing that ~/.ssh/config names, where ssh is not there to ask", () => {
    const ran = join(lab.home, "ran");
    lab.write(".ssh/config", `Match exec "touch ${ran}"\n  User wrong\nHost *\n  ProxyCommand touch ${ran}`);
    assert.deepEqual(
      [settings(pve).user, settings(pve).proxyCommand, existsSync(ran)],
      ["root", `touch ${ran}`, false],
    );
  });

  it("refuses a circle of jump hosts and a bad port in ~/.ssh/config", () => {
    lab.write(".ssh/config", "Host *\n  ProxyJump gate");
    refuses(pve, /leads in a circle/);
    lab.write(".ssh/config", "Host gate\n  ProxyJump none\nHost *\n  ProxyJump gate");
    assert.deepEqual(settings(pve, { USER: "me" }).jumps.map(address), ["me@gate:22"]);
    lab.write(".ssh/config", "Port ssh");
    refuses(pve, /gives pve the port "ssh"/);
  });

  it("reports every bad value at once, under the name that it was given by", () => {
    const config = {
      "helper:host": "https://pve:8006",
      "helper:port": "70000",
      "helper:privateKey": "~/.ssh/id_of_mine",
      "helper:hostKey": "ssh-ed25519 AAAA",
    };
    const expected =
      /helper:host: .*\n.*helper:port: .*\n.*_SSH_USERNAME: .*realm\n.*not its path.*\n.*helper:hostKey: /;
    refuses(config, expected, { PROXMOX_VE_SSH_USERNAME: "root@pam" });
    for (const host of ["root@pve", "pve:22", "-oProxyCommand=x", "a b"])
      refuses({ "helper:host": host }, /helper:host/);
  });

  it("explains a bad proxy without quoting it", () => {
    refuses({ ...pve, "helper:proxy": '{"password": "cut-off' }, /^(?![^]*cut-off)[^]*must be an object with a host/);
    refuses({ ...pve, "helper:proxy": '{"host": "gate", "usr": "me"}' }, /helper:proxy.usr: unknown key/);
  });

  it("tells the redactor its secrets", () => {
    const proxy = JSON.stringify({ host: "gate", password: 73829104 });
    settings({ ...pve, "helper:password": "node-pass", "helper:privateKey": USER_KEY.private, "helper:proxy": proxy });
    assert.equal(secrets.redact(`node-pass 73829104 ${USER_KEY.private.split("\n")[3]}`), "[secret] [secret] [secret]");
  });
});
