import assert from "node:assert/strict";
import * as pulumi from "@pulumi/pulumi";
import fc from "fast-check";
import { HelperContainer, HelperInstall } from "pulumi-helper-container";
import { createProject, failure, type Project } from "../../support/engine";
import * as lab from "../../support/lab";

const MARK = /marked/i;

/** Each up plants other secrets in other places, so that the stored inputs never foretell the next ones. */
const PLACES = [
  "pw",
  "hostname",
  "step env",
  "step run",
  "description",
  "install env",
  "check",
  "capture",
  "file",
] as const;
type Place = (typeof PLACES)[number];

function programWith(places: Place[], serial: number, fails: boolean) {
  const secret = (place: Place) => (places.includes(place) ? pulumi.secret(`marked-${serial}`) : undefined);
  const last = { name: "last", run: `: ${serial}; ${!fails}` };
  return () => {
    const web = new HelperContainer("web", {
      vars: { pw: secret("pw"), hostname: secret("hostname") },
      description: secret("description"),
      files: [{ path: "/etc/file", content: secret("file") ?? "plain" }],
      healthCheck: secret("check")?.apply((text) => ({ run: `echo ${text}` })),
      capture: places.includes("capture") ? { value: `printf 'mark%s-${serial}' ed` } : undefined,
      steps: [
        {
          name: "show",
          run: secret("step run")?.apply((text) => `: ${text}`) ?? 'echo "$VALUE"',
          env: { VALUE: secret("step env") ?? "plain" },
        },
        last,
      ],
    });
    new HelperInstall("inside", { ctid: 300, steps: [{ ...last, env: { VALUE: secret("install env") ?? "plain" } }] });
    return { hostname: web.hostname, settings: web.settings, captured: web.captured };
  };
}

type Move = { kind: "up" | "failed up"; places: Place[] } | { kind: "drift" | "refresh" | "preview" };

const moves: fc.Arbitrary<Move> = fc.oneof(
  fc.record({ kind: fc.constantFrom("up" as const, "failed up" as const), places: fc.subarray([...PLACES]) }),
  fc.record({ kind: fc.constantFrom("drift" as const, "refresh" as const, "preview" as const) }),
);

async function make(project: Project, move: Move, serial: number): Promise<string> {
  if ("places" in move) {
    project.program = programWith(move.places, serial, move.kind === "failed up");
    return move.kind === "up" ? (await project.up()).text : failure(project.up({ continueOnError: true }));
  }
  if (move.kind !== "drift") return (await project[move.kind]()).text;
  lab.pct("set", 100, "--memory", 2048 + serial);
  return (await project.refresh()).text;
}

describe("planted secrets, in any order of operations", () => {
  const known: Move[] = [
    { kind: "failed up", places: [...PLACES] },
    { kind: "drift" },
    { kind: "preview" },
    { kind: "failed up", places: [] },
    { kind: "refresh" },
  ];
  const seeded = fc.sample(fc.array(moves, { minLength: 7, maxLength: 7 }), {
    seed: Number(process.env.SEED ?? 12),
    numRuns: 2,
    unbiased: true,
  });

  for (const walk of [known, ...seeded]) {
    it(`are in no state or output after ${walk.map(({ kind }) => kind).join(", ")}`, async () => {
      lab.reset();
      lab.createContainer(300);
      lab.pct("start", 300);
      const project = await createProject({ program: programWith([], 0, false) });
      await project.up();
      for (const [index, move] of walk.entries()) {
        const where = `after move ${index}: ${JSON.stringify(move)}`;
        assert.doesNotMatch(await make(project, move, index + 1), MARK, where);
        assert.doesNotMatch(await project.stateText(), MARK, where);
        if ("places" in move && move.places.some((place) => place !== "capture"))
          assert.match(JSON.stringify(await project.resources()), MARK);
      }
    });
  }

  it("that release 0.1.0 left in the clear are encrypted by a refresh, which says to rotate them", async () => {
    lab.reset();
    const project = await createProject({
      program: () =>
        void new HelperContainer("web", { vars: { pw: "marked-old" }, steps: [{ name: "bad", run: "false" }] }),
    });
    await failure(project.up());
    const state = await project.stack.exportStack();
    const { inputs, outputs } = state.deployment.resources.at(-1);
    inputs.settings.pw = "marked-old";
    outputs.__state = { ...JSON.parse(outputs.__state), format: 1, marksSecrets: undefined };
    await project.stack.importStack(state);
    assert.match(await project.stateText(), MARK);

    assert.match((await project.refresh()).text, /Rotate what that `up` added of: vars\.pw/);
    assert.doesNotMatch(await project.stateText(), MARK);
    assert.doesNotMatch((await project.refresh()).text, /Rotate/);
  });
});
