// Previews each program of the manual as a new stack: Pulumi's mocks run it, and the provider's `check` judges it.
import * as pulumi from "@pulumi/pulumi";
import { getStore, withLocalStorage } from "@pulumi/pulumi/runtime/state";
import assert from "node:assert/strict";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { mock } from "node:test";
import * as providers from "../../provider/resource/provider";
import { NO_GITHUB } from "../support/fake-github";
import { PAGES, runCode, samplesOf, type Sample } from "../support/manual";
import { Run } from "../support/provider";

/** What the pages tell their reader to set. */
const CONFIG = { "helper:backupTo": "nas", "homelab:tailscaleKey": "made-up-key" };

/** The warnings that a page means to cause, and tells its reader of. */
const MEANT = [
  /addons\.md:.* filebrowser starts with an administrator's password/,
  /media-server\.md:.* vars\.gpu is false/,
  /zigbee\.md:.* vars\.unprivileged is true/,
];

const unwrap = (_: string, value: unknown): unknown => pulumi.runtime.unwrapRpcSecret(value);

/** The provider's refusals and warnings. */
async function check(resources: pulumi.runtime.MockResourceArgs[]): Promise<string[]> {
  const run = new Run({ config: CONFIG });
  const refusals: string[] = [];
  for (const { type, inputs } of resources) {
    const provider = type.endsWith("HelperInstall") ? providers.install(run.host) : providers.container(run.host);
    const { failures = [] } = await provider.check({} as never, JSON.parse(JSON.stringify(inputs, unwrap)) as never);
    refusals.push(...failures.map(({ reason }) => reason));
  }
  run.host.close();
  return [...refusals, ...run.messages.filter((message) => message.startsWith("warning"))];
}

function resourcesOf(code: string, folder: string): Promise<pulumi.runtime.MockResourceArgs[]> {
  return withLocalStorage(async () => {
    const resources: pulumi.runtime.MockResourceArgs[] = [];
    const newResource = (resource: pulumi.runtime.MockResourceArgs) => {
      if (resource.type.startsWith("pulumi-nodejs:dynamic/helper:")) resources.push(resource);
      return { id: undefined, state: resource.inputs as object };
    };
    await pulumi.runtime.setMocks({ call: () => ({}), newResource }, "homelab", "dev", true);
    getStore().settings.options.rootDirectory = folder;
    pulumi.runtime.setAllConfig(CONFIG, ["homelab:tailscaleKey"]);
    await pulumi.runtime.runInPulumiStack(async () => runCode(code));
    await pulumi.runtime.waitForRPCs();
    return resources;
  });
}

async function preview({ page, line, code, files }: Sample): Promise<string[]> {
  const [folder, before] = [fs.mkdtempSync(path.join(os.tmpdir(), "helper-container-manual-")), process.cwd()];
  // Without an engine, that is where the program's own warnings go.
  const warn = mock.method(console, "warn", () => {});
  try {
    for (const [name, text] of Object.entries({ "Pulumi.yaml": "name: homelab\nruntime: nodejs\n", ...files })) {
      fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
      fs.writeFileSync(path.join(folder, name), text);
    }
    process.chdir(folder);
    const resources = await resourcesOf(code, folder);
    assert.equal(resources.length > 0, /new Helper(Container|Install)\(/.test(code), `${page}:${line}`);
    const warnings = warn.mock.calls.map((call) => call.arguments.join(" "));
    return [...warnings, ...(await check(resources))].map((text) => `${page}:${line}: ${text}`);
  } finally {
    warn.mock.restore();
    process.chdir(before);
    fs.rmSync(folder, { recursive: true });
  }
}

describe("a preview of the manual's programs", () => {
  const before = { ...process.env };
  const cache = path.join(os.tmpdir(), `helper-container-no-cache-${process.pid}`);
  beforeEach(() => Object.assign(process.env, NO_GITHUB, { HELPER_CACHE_DIR: cache }));
  afterEach(() => {
    pulumi.runtime.setAllConfig({}, []);
    for (const key of [...Object.keys(NO_GITHUB), "HELPER_CACHE_DIR"]) {
      if (before[key] === undefined) delete process.env[key];
      else process.env[key] = before[key];
    }
  });

  it("finds a refusal, an unanswered question, too little memory and an output in a plain text", async () => {
    const previewOf = async (code: string) =>
      (await preview(samplesOf("x.md", `\`\`\`ts\n${code}\n\`\`\``)[0]!)).join();
    assert.match(await previewOf('new HelperContainer("a", { app: "pihole" });'), /acceptExternalInstaller/);
    assert.match(await previewOf('new HelperContainer("a", { app: "caddy" });'), /caddy asks .*xCaddy/);
    assert.match(await previewOf('new HelperContainer("a", { app: "ntfy", vars: { ram: 256 } });'), /app asks for/);
    assert.match(
      await previewOf('new HelperContainer("a", { app: "zigbee2mqtt", vars: { unprivileged: true } });'),
      /vars\.unprivileged is true, but the app asks for a privileged container\./,
    );
    const text =
      'const { ip } = new HelperContainer("a"); new HelperContainer("b", { steps: [{ name: "s", run: `${ip}` }] });';
    assert.match(await previewOf(text), /pulumi\.interpolate/);
  });

  it("has no refusal and no warning that is not meant", async () => {
    // The one sample that is a test of this repository, and no program, is only compiled.
    const samples = PAGES.flatMap((page) => samplesOf(page)).filter(({ code }) => !code.includes('"../support/'));
    const complaints: string[] = [];
    for (const sample of samples) complaints.push(...(await preview(sample)));
    assert.ok(samples.length > 20);
    assert.deepEqual(
      complaints.filter((text) => !MEANT.some((meant) => meant.test(text))),
      [],
    );
  });
});
