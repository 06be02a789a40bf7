import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import fc from "fast-check";
import { createProject, failure, type Project } from "../../support/engine";
import * as lab from "../../support/lab";
import { handMadeContainer } from "../../support/random-configs";
import { CLI } from "../../unit/settings/project";

const SAMPLES = path.resolve(__dirname, "../../fixtures/configs");
const withoutNotes = (ctid: number) =>
  lab
    .configText(ctid)
    .replace(/^#.*\n/gm, "")
    .split("\n")
    .map((line) => line.trim())
    .sort();

function inProject(project: Project, ...args: string[]) {
  const env = { ...process.env, ...project.stack.workspace.envVars };
  const result = spawnSync(process.execPath, args, { cwd: project.dir, env, encoding: "utf8" });
  assert.equal(result.status, 0, result.stdout + result.stderr);
  return result;
}

/** Gives the program, once it has compiled, adopted everything, and changed nothing but notes in two runs. */
async function moveIn(project: Project): Promise<{ program: string; warnings: string }> {
  const before = lab.guests().map(withoutNotes);
  const { stdout: program, stderr: warnings } = inProject(project, CLI, "discover", "--all");
  project.writeFiles({ "found.ts": program });
  inProject(
    project,
    require.resolve("typescript/bin/tsc"),
    "--noEmit",
    "--strict",
    "--skipLibCheck",
    "--module",
    "node16",
    "found.ts",
  );
  project.program = path.join(project.dir, "found.ts");
  lab.clearLogs();
  assert.doesNotMatch((await project.up()).text, /differs|both have/);
  const { changes, text } = await project.up({ refresh: true });
  assert.deepEqual(changes, { same: before.length + 1 }, text);
  assert.deepEqual(lab.guests().map(withoutNotes), before);
  assert.deepEqual(
    new Set(lab.calls(/^pct/).map(({ args }) => `${args[0]} ${args.slice(2).join().split("=")[0]}`)),
    new Set(["set --description"]),
  );
  return { program, warnings };
}

const ARGUMENT_OF = {
  ...{ cores: "cpu", memory: "ram", nameserver: "ns", onboot: "onBoot", rootfs: "disk" },
  ...{ features: "(nesting|fuse|mountFs)", net0: "brg" },
};

/** Every option, mount and raw line is an argument of its container, or in the comment above it. */
function assertNothingIsLeftOut(program: string): void {
  for (const ctid of lab.guests()) {
    const text = program
      .split("\n\n")
      .find((part) => part.includes(`ctid: ${ctid},`) || part.includes(`ctid: ${ctid} `));
    for (const [key, value] of Object.entries(lab.config(ctid)).filter(([name]) => name !== "description")) {
      const identity =
        /^(?:mp|dev|net[1-9])/.test(key) && /(?:mp=|name=|^(?:path=)?(?=\/dev))\/?([^,]*[^,/])/.exec(value)[1];
      const asArgument = identity
        ? new RegExp(`(path|name): "/?${identity}"`)
        : new RegExp(`^(?!//).*\\b${ARGUMENT_OF[key] ?? key}: `, "m");
      assert.ok(asArgument.test(text) || text.includes(`//   ${key}: ${value}\n`), `${key}: ${value}\n${text}`);
      for (const [part] of value.matchAll(/\b(rate|trunks|replicate|acl|link_down|force_rw_sys)=[^,]+/g))
        assert.ok(text.includes(part), `${part}\n${text}`);
    }
    for (const line of lab.rawLines(ctid))
      assert.ok(
        text.includes(line.trim()) || (line.startsWith("lxc.idmap") && /^ *idmap: /m.test(text)),
        `${line}\n${text}`,
      );
  }
}

describe("the program that discover prints", () => {
  beforeEach(lab.reset);

  it("takes over containers of all ages, after import has brought files from their install day", async () => {
    const files = fs.readdirSync(SAMPLES);
    lab.seedContainers(
      Object.fromEntries(files.map((file) => [parseInt(file), fs.readFileSync(path.join(SAMPLES, file), "utf8")])),
    );
    lab.onNode(
      "mkdir -p /usr/local/community-scripts/defaults; cat >/usr/local/community-scripts/defaults/unbound.vars",
      {
        input: "var_cpu=8\nvar_vlan=30\nvar_container_storage=local-lvm\nvar_ssh=yes\nvar_os=alpine\nvar_tags=old\n",
      },
    );
    const project = await createProject();
    inProject(project, CLI, "import");
    const { program, warnings } = await moveIn(project);
    assertNothingIsLeftOut(program);
    assert.match(warnings, /Container 302: defaults\/unbound\.vars:\d+ would change `vlan`/);
    assert.match(program, /unbound\.vars:\d+ has another `cpu`[^]*ignoreChanges: \[.*"vars\.containerStorage"/);
    assert.match(
      program,
      /path: "\/var\/mail",\s+size: 2048,[^]*idmap: \[\{ type: "uid", id: 2000, hostId: 2000, count: 1 \}\]/,
    );
  });

  it("takes over seeded random containers", async () => {
    lab.onNode("mkdir '/srv/with blank' /srv/share");
    lab.changeStorage("local-lvm", { sizeGiB: 1000 });
    const made = fc.sample(handMadeContainer, { seed: Number(process.env.SEED ?? 14), numRuns: 16, unbiased: true });
    for (const [index, { options, lines }] of made.entries()) {
      const args = Object.entries(options).flatMap(([key, value]) => (value === undefined ? [] : [`--${key}`, value]));
      lab.pct("create", 400 + index, `local:vztmpl/${lab.TEMPLATE}`, ...args);
      lab.onNode(`cat >>/etc/pve/lxc/${400 + index}.conf`, { input: lines.map((line) => `${line}\n`).join("") });
    }
    assertNothingIsLeftOut((await moveIn(await createProject())).program);
  });
});

describe("discover, in a project that has containers", () => {
  const program =
    'import { HelperContainer } from "pulumi-helper-container";\n\nnew HelperContainer("web", { started: false });\n';
  let project: Project;
  const read = (file: string) => fs.readFileSync(path.join(project.dir, file), "utf8");
  const discover = (rest: string) =>
    spawnSync("sh", ["-c", `"$0" "$1" discover --all ${rest}`, process.execPath, CLI], {
      cwd: project.dir,
      env: { ...process.env, ...project.stack.workspace.envVars },
      encoding: "utf8",
    });

  beforeEach(async () => {
    lab.reset();
    project = await createProject({ files: { "index.ts": program } });
    project.program = path.join(project.dir, "index.ts");
    await project.up();
    lab.createContainer(200);
  });

  it("writes a file of its own, overwrites none, and both containers stay", async () => {
    const { stdout, stderr } = discover("--output adopted.ts");
    assert.match(stderr, /has 1 container already, which the output leaves out: 100\./);
    const written = read("adopted.ts");
    assert.equal(discover("").stdout, written);
    project.writeFiles({ "index.ts": program + /import .*/.exec(stdout)[0] });
    assert.deepEqual([(await project.up()).changes, lab.guests()], [{ create: 1, same: 2 }, [100, 200]]);
    assert.match(lab.config(200).description, /resource=ct200/);

    const again = discover("--output adopted.ts");
    assert.deepEqual([again.status, read("adopted.ts")], [2, written]);
    assert.match(again.stderr, /adopted\.ts exists/);
  });

  it("warns when it is redirected into the program, and that program deletes nothing", async () => {
    assert.match(discover("> index.ts").stderr, /goes into index\.ts, the project's program/);
    assert.match(await failure(project.up()), /left out the containers that the project has already: 100\./);
    assert.deepEqual(lab.guests(), [100, 200]);
  });
});
