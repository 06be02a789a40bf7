import assert from "node:assert/strict";
import { HelperError } from "../../../provider/errors";
import { withName } from "../../../provider/resource/engine-reporter";
import * as providers from "../../../provider/resource/provider";
import { ProviderHost } from "../../../provider/resource/provider-host";
import { UNKNOWN } from "../../../provider/settings";
import { fixture, useFakeGitHub } from "../../support/fake-github";
import { inputsOf } from "../../support/provider";

const quiet = () => undefined;
const reporter = () => ({ status: quiet, info: quiet, warn: quiet, flush: async () => undefined });

async function check(args: object, { olds = {}, meta = {}, env = {} } = {}) {
  const host = new ProviderHost({ reporter, announce: quiet, env });
  const news = await inputsOf("store", args);
  Object.assign(news.__helper, meta);
  const { inputs, failures = [] } = await providers.container(host).check(olds as never, news);
  return { inputs, refusal: failures.map(({ reason }) => reason).join() };
}

describe("a question without an answer", () => {
  useFakeGitHub();
  const VALKEY = { app: "valkey" };
  const ANSWERED = { ...VALKEY, answers: { "Enable TLS": "n" } };

  it("is refused for a new container, where it is sure to come", async () =>
    assert.equal(
      (await check(VALKEY)).refusal,
      '[ERROR] exit code 254 (A question needs an answer): valkey asks "Enable TLS for Valkey…". ' +
        'Add to `answers`: "Enable TLS for Valkey": "..."\nThe installer would stop there, so no container was made.',
    ));

  const working: Record<string, () => ReturnType<typeof check>> = {
    "the container exists": async () => check(VALKEY, { olds: (await check(ANSWERED)).inputs }),
    "it is adopted": () => check({ ...VALKEY, adopt: true, vars: { ctid: 101 } }),
    "it is restored": () => check({ ...VALKEY, restoreFrom: "latest", backupTo: "nas" }),
    "it was installed by hand": () => check({ ...VALKEY, installedByHand: true }),
    "it may have been retained": () => check(VALKEY, { meta: { retains: true } }),
    "it is reclaimed": () => check(VALKEY, { env: { HELPER_RECLAIM: "all" } }),
    "the question is only possible": () => check({ app: "asker", source: { dir: fixture("apps-misc") } }),
    "its variable is the key": () => check({ ...VALKEY, answers: { prompt: "n" } }),
    "a key may fit a part that is not known": () => check({ ...VALKEY, answers: { "y/N": "n" } }),
    "the answers are not known yet": () => check({ ...VALKEY, answers: UNKNOWN }),
  };
  for (const [name, run] of Object.entries(working))
    it(`is not refused where ${name}`, async () => assert.equal((await run()).refusal, ""));
});

describe("what Pulumi prints of a container", () => {
  it("has a line for `started`, so that a stop shows as a change of it", async () => {
    const { inputs } = await check({});
    assert.equal(inputs?.started, true);
    assert.equal((await check({ vars: { cpu: 2 } }, { olds: inputs })).inputs?.started, true);
  });

  it("has its name once", () =>
    assert.deepEqual(
      ["`nesting` is off.", "web [live]: x", "web (101) is ready"].map((text) => withName("web", text)),
      ["web: `nesting` is off.", "web [live]: x", "web (101) is ready"],
    ));

  it("does not call a reinstalled node the wrong place", () =>
    assert.equal(
      new HelperError(232, "Container 101 was made on another Proxmox host.", { phase: "read" }).explanation,
      "Another host, or one that was reinstalled",
    ));
});
