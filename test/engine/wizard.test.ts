import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { setTimeout as pause } from "node:timers/promises";
import { command } from "../../provider/ssh/quote";
import { CLI, useProject } from "../unit/settings/project";

describe("helper-container configure, in a terminal", function () {
  const project = useProject();
  // A server of its own, which ends with its one window.
  const tmux = (...args: string[]) =>
    execFileSync("tmux", ["-u", "-f", "/dev/null", "-S", project.path("tmux"), ...args], { encoding: "utf8" });
  const press = (...keys: string[]) => tmux("send-keys", ...keys);
  const screen = () => tmux("capture-pane", "-p", "-J", "-S", "-1000");

  before(function () {
    if (!spawnSync("tmux", ["-V"]).error) return;
    assert.notEqual(process.env.CI, "true", "tmux is not installed");
    console.log("    Skipped: tmux is not installed.");
    this.skip();
  });

  async function until<T>(look: (text: string) => T): Promise<T> {
    for (let tries = 0; tries < 30_000; tries++) {
      const found = look(screen());
      if (found) return found;
      await pause(20);
    }
    assert.fail(`The screen never changed as expected:\n${screen()}`);
  }

  const openPrompt = (text: string) => /^[◆▲] +(?:\d+\/\d+ )?(.*?)(?: {2}.*)?$/m.exec(text)?.[1];
  const asked = (title: string) => until((text) => openPrompt(text)?.startsWith(title));
  const shows = (pattern: RegExp) => until((text) => pattern.test(text));

  async function answer(title: string, ...keys: string[]) {
    await asked(title);
    press(...keys);
  }

  async function acceptUpTo(title: string) {
    for (let last: string; ; press("Enter")) {
      last = await until((text) => openPrompt(text) !== last && openPrompt(text));
      if (last.startsWith(title)) return;
    }
  }

  async function run(env: string[], dialogue: () => Promise<unknown>) {
    const line = command("env", "-i", "TERM=xterm", ...env, process.execPath, CLI, "configure", "pihole");
    tmux("new-session", "-d", "-x", "220", "-y", "200", "-c", project.dir, `${line}; echo "status $?"; read -r _`);
    try {
      await dialogue();
    } finally {
      tmux("kill-server");
    }
  }

  it("prefills, validates, goes back, sums up and updates the file", async () => {
    const old = "# mine\nvar_cpu=2 # enough\n";
    project.write({ "default.vars": "var_disk=9\nvar_vlan=5", "defaults/pihole.vars": old });
    await run(["var_ram=768", "var_pw=hunter2"], async () => {
      await answer("Container type", "Enter");
      await answer("Root password", "Down", "Enter");
      await asked("Container ID");
      await acceptUpTo("CPU cores");
      press("x", "Enter");
      await shows(/CPU cores is "2x": expected a whole number/);
      press("C-u", "3", "Enter");
      await answer("RAM size", "Escape");
      await answer("CPU cores", "2", "Enter");
      await asked("RAM size");
      await acceptUpTo("IPv4 address");
      press("C-u", "10.0.0.53/24", "Enter");
      await answer("IPv4 gateway", "10.0.1.1", "Enter");
      await shows(/It is outside 10.0.0.53\/24/);
      press("C-u", "10.0.0.1", "Enter");
      await asked("IPv6");
      await acceptUpTo("Save as app defaults");
      assert.match(screen(), /Summary[^]*cpu +32 +defaults\/pihole.vars:2[^]*vlan +5 +default.vars:2/);
      press("Escape");
      await answer("Verbose install", "Up", "Enter");
      await answer("Save as app defaults", "Enter");
      await asked("defaults/pihole.vars exists");
      assert.match(screen(), /- var_cpu=2 # enough\n +\+ var_cpu=32 # enough/);
      press("Enter");
      await shows(/--secret --path helper:containers.pihole.pw\nstatus 0/);
      assert.doesNotMatch(screen(), /hunter2/);
    });
    assert.equal(
      project.read("defaults/pihole.vars"),
      "# mine\nvar_cpu=32 # enough\nvar_ram=768\nvar_disk=9\nvar_net=10.0.0.53/24\nvar_gateway=10.0.0.1\nvar_verbose=yes\n",
    );
    assert.equal(project.read("defaults/pihole.vars.bak"), old);
  });

  it("keeps the file when told to", async () => {
    project.write({ "defaults/pihole.vars": "var_cpu=2\n" });
    await run([], async () => {
      await acceptUpTo("defaults/pihole.vars exists");
      press("Down", "Enter");
      await shows(/Kept defaults\/pihole.vars.\nstatus 0/);
    });
    assert.equal(project.read("defaults/pihole.vars"), "var_cpu=2\n");
  });

  it("accepts the rest on Page Down, but still asks for a gateway", async () => {
    await run([], async () => {
      await shows(/Page Down accepts all the rest/);
      await acceptUpTo("IPv4 address");
      press("C-u", "10.0.0.53/24", "NPage");
      await answer("IPv4 gateway", "10.0.0.1", "NPage");
      await answer("Save as app defaults", "Enter");
      await shows(/status 0/);
    });
    assert.match(project.read("defaults/pihole.vars"), /^var_net=10.0.0.53\/24\nvar_gateway=10.0.0.1$/m);
  });

  it("saves nothing on Ctrl-C", async () => {
    await run([], async () => {
      await acceptUpTo("Hostname");
      press("C-c");
      await shows(/Nothing was saved.\nstatus 130/);
    });
    assert.equal(existsSync(project.path("defaults")), false);
  });
});
