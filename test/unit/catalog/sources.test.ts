import assert from "node:assert/strict";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { openCatalog, openScripts } from "../../../provider/catalog";
import { contentHash, folderTree } from "../../../provider/catalog/sources/tree";
import { fixture, fixtureFiles, useFakeGitHub } from "../../support/fake-github";

describe("sources on GitHub", () => {
  const sandbox = useFakeGitHub();
  const files = fixtureFiles("apps-misc");
  const source = { repo: "me/apps", ref: "release/1" };
  const push = (changes = {}, extra = []) =>
    sandbox.github.push(source.repo, source.ref, { ...files, ...changes }, extra);
  const open = (options = {}) => openCatalog(source, { ...sandbox, ...options });
  const lockPath = () => join(sandbox.projectDir, "helper-container.lock.json");
  const lock = () => JSON.parse(readFileSync(lockPath(), "utf8"));

  it("resolves and downloads once for many resources, and records the hash of a checkout", async () => {
    const date = "2026-11-16T08:30:00Z";
    sandbox.github.date = new Date(date);
    const commit = push({ "README.md": "not used", "ct/headers/quick": "not used" });
    const catalogs = await Promise.all(Array.from({ length: 50 }, () => open()));
    const hash = contentHash(folderTree(fixture("apps-misc")));
    assert.equal(sandbox.github.requests.length, 3);
    assert.deepEqual(lock(), { version: 1, pins: { "me/apps@release/1": { commit, hash, date } } });
    assert.deepEqual(catalogs[49].location, { scripts: { repo: "me/apps", commit, hash, date } });
    assert.equal(catalogs[0].label, `me/apps@${commit.slice(0, 8)}`);
  });

  it("stays on the pin when the branch moves, also on another machine", async () => {
    push();
    await open();
    push({ "install/quick-install.sh": "moved", "misc/core.func": "moved" });
    sandbox.newCache();
    const { tree } = await openScripts((await open()).location);
    assert.equal(tree.read("install/quick-install.sh"), files["install/quick-install.sh"]);
    assert.equal(tree.read("misc/core.func"), files["misc/core.func"]);
  });

  it("refuses content that differs from the lock file, and keeps none of it", async () => {
    const commit = push();
    await open();
    sandbox.github.archives.set(commit, sandbox.github.archives.get(push({ "misc/core.func": "altered" })));
    const cache = sandbox.newCache();
    await assert.rejects(open(), { code: 115, message: /are not those that were pinned/ });
    assert.deepEqual(readdirSync(cache), []);
  });

  it("works from the cache with no request, and downloads again when the cache was altered", async () => {
    const commit = push();
    await open();
    const cached = readFileSync(join(process.env.HELPER_CACHE_DIR, "sources", `${commit}.json`), "utf8");
    for (const [text, downloads] of [
      [cached, 1],
      [cached.replace("512", "513"), 2],
      ["{", 3],
    ] as const) {
      const cache = sandbox.newCache();
      mkdirSync(join(cache, "sources"));
      writeFileSync(join(cache, "sources", `${commit}.json`), text);
      assert.equal((await open()).find("asker").declared.ram, 512);
      assert.equal(sandbox.github.downloads, downloads);
    }
  });

  it("takes only plain files with plain names from an archive", async () => {
    const outside = join(sandbox.root, "outside.func");
    push({}, [
      { path: "top/../../outside.func", text: "x" },
      { path: "top/misc/../../../outside.func", text: "x" },
      { path: "top/misc/link.func", type: "SymbolicLink", linkpath: outside },
      { path: "top/misc/hard.func", type: "Link", linkpath: "top/misc/core.func" },
    ]);
    const { tree } = await openScripts((await open()).location);
    assert.deepEqual(tree.paths(), Object.keys(files));
    assert.deepEqual(
      readdirSync(sandbox.root, { recursive: true }).filter((name) => /outside/.test(String(name))),
      [],
    );
  });

  it("pins core too when the scripts load it", async () => {
    sandbox.github.push("me/apps", "main", fixtureFiles("apps-core/scripts"));
    const commit = sandbox.github.push("community-scripts/core", "main", fixtureFiles("apps-core/core"));
    const catalog = await openCatalog({ repo: "me/apps", ref: "main" }, sandbox);
    assert.equal(lock().pins["community-scripts/core@main"].commit, commit);
    const library = await (
      await openScripts(JSON.parse(JSON.stringify(catalog.location)))
    ).library(catalog.find("split"));
    assert.match(library.read("lxc/install.func"), /update_os/);
  });

  it("names the rate limit and githubToken, and works at the next try", async () => {
    push();
    sandbox.github.rateLimitOnce();
    await assert.rejects(open(), { code: 115, message: /rate limit[^]*in 10 min[^]*githubToken/ });
    assert.equal(existsSync(lockPath()), false);
    assert.equal((await open()).find("quick").slug, "quick");
  });

  it("sends a runner's GITHUB_TOKEN only to the runner's own server", async () => {
    push();
    Object.assign(process.env, { GITHUB_TOKEN: "of-the-runner", GITHUB_SERVER_URL: "https://forge.example" });
    await open();
    assert.deepEqual(
      new Set(sandbox.github.requests.splice(0).map(({ authorization }) => authorization)),
      new Set([undefined]),
    );
    process.env.GITHUB_API_URL = sandbox.github.url;
    sandbox.newCache();
    await open();
    assert.equal(sandbox.github.requests[0].authorization, "Bearer of-the-runner");
  });

  it("sends the token to the API alone, and stores it nowhere", async () => {
    push();
    const catalog = await open({ githubToken: "ghp_example" });
    const sent = sandbox.github.requests.map((request) => request.authorization);
    assert.deepEqual(sent, ["Bearer ghp_example", "Bearer ghp_example", undefined]);
    assert.doesNotMatch(JSON.stringify([catalog.location, lock()]), /ghp_example/);
  });

  for (const [name, fault, message] of [
    [
      "a secondary rate limit",
      (response) => response.writeHead(429, { "retry-after": "60" }).end(),
      /rate limit[^]*in 1 min/,
    ],
    [
      "a secondary rate limit that is called 403",
      (response) =>
        response
          .writeHead(403, { "x-ratelimit-remaining": "50" })
          .end('{"message":"You have exceeded a secondary rate limit"}'),
      /secondary rate limit[^]*no token helps/,
    ],
    [
      "a lack of permission",
      (response) => response.writeHead(403).end('{"message":"Resource not accessible by integration"}'),
      /^(?![^]*limit)[^]*forbidden \(HTTP 403\): Resource not accessible/,
    ],
    ["a blocked repository", (response) => response.writeHead(451).end(), /legal reasons[^]*fork/],
    ["a refused token", (response) => response.writeHead(401).end(), /refused the token/],
    ["an outage", (response) => response.writeHead(502).end(), /HTTP 502/],
    ["a portal's page", (response) => response.end("<html>"), /names no commit/],
    ["a dropped connection", (response) => response.destroy(), /Cannot fetch me\/apps@release\/1/],
  ] as const) {
    it(`explains ${name}`, async () => {
      sandbox.github.faults.push(fault);
      await assert.rejects(open(), { code: 115, message });
    });
  }

  it("explains a time-out", async () => {
    process.env.HELPER_GITHUB_TIMEOUT_SECONDS = "0.05";
    sandbox.github.faults.push(() => undefined);
    await assert.rejects(open(), { code: 124, message: /GitHub timed out/ });
  });

  it("explains an unknown ref", () => assert.rejects(open(), /GitHub does not know me\/apps@release\/1/));

  it("pins nothing from an archive that is cut short or is none", async () => {
    const commit = push();
    const whole = sandbox.github.archives.get(commit);
    for (const archive of [whole.subarray(0, whole.length - 200), Buffer.from("<html>"), Buffer.alloc(0)]) {
      sandbox.github.archives.set(commit, archive);
      await assert.rejects(open(), /cannot be unpacked/);
    }
    assert.equal(existsSync(lockPath()), false);
  });

  it("goes through the proxy of the environment", async () => {
    push();
    let tunnels = 0;
    const proxy = createServer().on("connect", (request, client) => {
      tunnels++;
      const server = connect(Number(request.url.split(":")[1]), "127.0.0.1", () =>
        client.write("HTTP/1.1 200 OK\r\n\r\n"),
      );
      client
        .on("error", () => server.destroy())
        .pipe(server.on("error", () => client.destroy()))
        .pipe(client);
    });
    await new Promise<void>((done) => proxy.listen(0, "127.0.0.1", done));
    process.env.HTTP_PROXY = `127.0.0.1:${(proxy.address() as any).port}`;
    await open().finally(() => proxy.close());
    assert.equal(tunnels, 3);
  });

  it("leaves a lock file alone that is damaged or of a later format", async () => {
    for (const [text, message] of [
      ["<<<<<<< HEAD", /cannot be read[^]*Restore it from git/],
      ['{"version":1,"pins":{"me/apps@x":{"commit":"../x","hash":""}}}', /me\/apps@x\.commit/],
      ['{"version":2}', /format version 2[^]*Upgrade/],
    ] as const) {
      writeFileSync(lockPath(), text);
      await assert.rejects(open(), { code: 2, message });
      assert.equal(readFileSync(lockPath(), "utf8"), text);
    }
  });

  it("refuses a malformed source before any request", async () => {
    for (const [given, message] of [
      ["main", /expected an object/],
      [{ repo: "me/apps" }, /source\.ref: expected a branch/],
      [{ ref: "../../user" }, /source\.ref/],
      [{ repo: "https://github.com/me/apps", ref: "main" }, /owner\/name/],
      [{ dir: "apps", ref: "main" }, /takes no ref/],
    ] as const) {
      await assert.rejects(openCatalog(given as any, sandbox), { code: 2, message });
    }
    assert.deepEqual(sandbox.github.requests, []);
  });
});
