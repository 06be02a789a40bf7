import assert from "node:assert/strict";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { mock } from "node:test";
import { inspect } from "node:util";
import {
  type ErrorDetails,
  formatLine,
  HelperError,
  recordFailure,
  secrets,
  toHelperError,
} from "../../../provider/errors";

function withEnv<T>(variables: Record<string, string>, run: () => T): T {
  const before = process.env;
  process.env = { ...variables };
  try {
    return run();
  } finally {
    process.env = before;
  }
}

const APT_FAILURE = { phase: "step", line: 42, command: "apt-get install -y foo" } as const;

describe("HelperError", () => {
  it("does not blame the content types of a storage that is not there", () => {
    const { message } = new HelperError(213, 'Node pve has no storage "tank".', { phase: "preflight" });
    assert.match(message, /exit code 213 \(There is no such storage\)/);
  });

  it("reports line, command, problem, the last 10 lines, the log and the remedy", () => {
    const logTail = Array.from({ length: 12 }, (_, n) => `line ${n + 1}`);
    const details = {
      ...APT_FAILURE,
      container: "web (101)",
      logTail,
      logPath: "/var/log/web.log",
      remedy: "Mend it.",
    };
    assert.deepEqual(new HelperError(100, 'step "nginx" failed in web (101)', details).message.split("\n"), [
      "[ERROR] in line 42: exit code 100 (APT: package manager error): while executing command apt-get install -y foo",
      'step "nginx" failed in web (101)',
      "--- Last 10 lines of log ---",
      ...logTail.slice(2),
      "----------------------------",
      "Full log: /var/log/web.log",
      "Mend it.",
    ]);
  });

  it("leads with the problem where there is no line, and falls back on the table's advice", () => {
    const error = new HelperError(206, "VM 340 has that ID", { phase: "create", command: "pct create 340" });
    assert.deepEqual(error.with({ container: "db", command: undefined }).message.split("\n"), [
      "[ERROR] exit code 206 (The container ID is already in use): VM 340 has that ID",
      "Command: pct create 340",
      "Container: db",
      "Choose another `ctid`, or leave it out to get a free one.",
    ]);
    assert.equal(error.container, undefined);
  });

  const labels: [number, ErrorDetails, RegExp][] = [
    [100, { phase: "step", command: "exit 100" }, /^APT: /],
    [127, { phase: "step", command: "nope" }, /^Command not found$/],
    [42, { phase: "step", command: "exit 42" }, /^Unknown error$/],
    [206, { phase: "step", command: "exit 206" }, /own status/],
    [10, { phase: "step", logTail: ["Aborted"] }, /own status/],
    [117, { phase: "step" }, /not running/],
    [7, { phase: "install", command: "make check" }, /own status/],
    [7, { phase: "install" }, /own status/],
    [7, { phase: "step", command: "x=$(curl -f http://a)" }, /^curl: /],
    [7, { phase: "install", command: "fetch_it", logTail: ["curl: (7) no"] }, /^curl: /],
    [255, { phase: "connect", logTail: ["dpkg"] }, /^SSH connection failed$/],
    [255, { phase: "step", command: "/usr/bin/ssh db true" }, /^SSH connection failed$/],
    [255, { phase: "update", command: "pct set 101" }, /^Proxmox command failed$/],
    [255, { phase: "install", command: "dpkg -i ssh.deb" }, /^dpkg: /],
    [255, { phase: "install", command: "apt-get install ssh" }, /^dpkg: /],
    [255, { phase: "step", command: "php setup.php" }, /own status/],
    [10, { phase: "install", logTail: ["Aborted by user."] }, /^An external installer was declined$/],
    [10, { phase: "install", logTail: ["No AVX here"] }, /lacks AVX/],
    [10, { phase: "install", logTail: ["This requires a privileged container"] }, /^The app needs a privileged/],
    [130, { phase: "install", logTail: ["Git DNS: example.org:(x)"] }, /DNS check/],
    [130, { phase: "install", logTail: ["DNS is fine", "Compiling"] }, /^Interrupted/],
  ];
  for (const [code, details, expected] of labels) {
    it(`labels ${code} from ${JSON.stringify(details)}`, () => {
      const error = new HelperError(code, "it failed", details);
      assert.match(error.explanation, expected);
      assert.ok(error.message.startsWith(`[ERROR] exit code ${code} (${error.explanation}): `));
    });
  }

  for (const [line, setting] of [
    ["tar: a: Cannot write: No space left on device", "disk"],
    ["E: You don't have enough free space in /var/cache/apt/archives/.", "disk"],
    ["FATAL ERROR: JavaScript heap out of memory", "ram"],
    ["bash: line 3:   812 Killed                  npm run build", "ram"],
    ["GitHub API rate limit exceeded (HTTP 403).", "githubToken"],
    ["GitLab API rate limit exceeded (HTTP 429).", undefined],
    ["Killed 3 stale workers in the room", undefined],
  ]) {
    it(`names ${setting ?? "no setting"} for "${line}"`, () => {
      const { remedy } = new HelperError(1, "it failed", { phase: "install", logTail: [line], remedy: "Run again." });
      assert.match(remedy, setting ? new RegExp(`\`${setting}\`.*\\nRun again\\.$`) : /^Run again\.$/);
    });
  }

  it("does not blame the container for the node's full disk", () => {
    const { message } = new HelperError(222, "no template", {
      phase: "template",
      logTail: ["No space left on device"],
    });
    assert.doesNotMatch(message, /`disk`/);
  });

  it("lets no field hold a secret, steer a terminal or run on for ever", () => {
    secrets.add("planted-secret");
    const text = `planted-\x1b[1msecret \x1b]0;title\x07\x9b2J\u202e\x08 ${"x".repeat(470)}planted-secret${"y".repeat(1e6)}`;
    const fields = { remedy: text, container: text, command: text, logTail: [text], logPath: text };
    const error = new HelperError(1, text, { phase: "step", ...fields, cause: new Error(text) });
    for (const shown of [error.message, inspect(error), JSON.stringify(error)]) {
      assert.doesNotMatch(shown, /plant|title|u001b|[^\n\x20-\x7e]/);
      assert.ok(shown.length < 10_000);
    }
  });

  it("shows a stack only under HELPER_DEBUG=1", () => {
    const fail = () => toHelperError(new TypeError("boom"), "read").with({ container: "web" });
    const quiet = withEnv({}, fail);
    assert.equal(`${quiet}: ${quiet.stack}`, `${quiet.message}: `);
    assert.equal(inspect(quiet), quiet.message);
    const { stack } = withEnv({ HELPER_DEBUG: "1" }, fail);
    assert.match(
      stack,
      /^\[ERROR\].*boom\nContainer: web\n[^]*\n +at toHelperError[^]*Caused by: TypeError: boom\n +at /,
    );
  });

  it("is made from anything that was thrown", () => {
    const ours = new HelperError(2, "bad", { phase: "settings" });
    const system = (code) => Object.assign(new Error(code), { code, syscall: "open" });
    assert.equal(toHelperError(ours, "read"), ours);
    const thrown = ["text", undefined, system("ENOENT"), system("EACCES"), system("EMFILE")];
    assert.deepEqual(
      thrown.map((value) => toHelperError(value, "read").code),
      [1, 1, 66, 77, 71],
    );
  });
});

describe("formatLine", () => {
  const line = (env, isTTY) => withEnv(env, () => formatLine("warning", "low\x1b[2J disk", { isTTY }));

  it("decorates a terminal only, and honours NO_COLOR", () => {
    assert.equal(line({}, false), "[WARNING] low disk");
    assert.equal(line({}, true), "\x1b[33m!\x1b[0m low disk");
    assert.equal(line({ NO_COLOR: "1" }, true), "! low disk");
  });
});

describe("recordFailure", () => {
  const error = new HelperError(100, "it failed", APT_FAILURE);
  let folder: string;
  beforeEach(() => void (folder = mkdtempSync(join(tmpdir(), "record-"))));
  afterEach(() => rmSync(folder, { recursive: true }));

  it("appends a block to a private DEBUG_LOGFILE, and the code for `run`", () => {
    const env = { DEBUG_LOGFILE: join(folder, "log"), HELPER_FAILURE_FILE: join(folder, "codes") };
    writeFileSync(env.HELPER_FAILURE_FILE, "");
    withEnv(env, () => [error, error].forEach(recordFailure));
    const block = `------ ERROR ------
Timestamp : NOW
Exit Code : 100 (APT: package manager error)
Line      : 42
Command   : apt-get install -y foo
Problem   : it failed
-------------------
`;
    assert.equal(
      readFileSync(env.DEBUG_LOGFILE, "utf8").replace(/\d{4}-\d\d-\d\d \d\d:\d\d:\d\d/g, "NOW"),
      block + block,
    );
    assert.equal(statSync(env.DEBUG_LOGFILE).mode & 0o777, 0o600);
    assert.equal(readFileSync(env.HELPER_FAILURE_FILE, "utf8"), "100\n100\n");
  });

  it("only warns of a log that it cannot write, and creates no file for a `run` that has ended", () => {
    const write = mock.method(process.stderr, "write", () => true);
    withEnv({ DEBUG_LOGFILE: folder, HELPER_FAILURE_FILE: join(folder, "codes") }, () => recordFailure(error));
    write.mock.restore();
    assert.match(String(write.mock.calls[0].arguments[0]), /Cannot write DEBUG_LOGFILE/);
    assert.deepEqual(readdirSync(folder), []);
  });
});
