// Keeps the simulation true: what it says a sequence leads to, the lab must have too.
import assert from "node:assert/strict";
import fc from "fast-check";
import { DEVICES, disksOf, HOST_FOLDER, NODES } from "../../simulation/cluster";
import { sequences } from "../../simulation/commands";
import { World, type Event } from "../../simulation/world";
import * as lab from "../../support/lab";
import { Resource } from "../../support/provider";

const SEED = Number(process.env.REPLAY_SEED ?? 1);
const COUNT = Number(process.env.REPLAY_COUNT ?? 6);

/** Where a container is, whether it runs, its disks, and how many snapshots it has. */
function summaryOf(node: string, runs: boolean, values: Record<string, string>, snapshots: string[]) {
  const disks = disksOf(values).map(({ slot, path, id }) => `${slot} ${path} ${id}`);
  const detached = Object.keys(values).flatMap((key) => (key.startsWith("unused") ? values[key] : []));
  return { node, runs, disks: disks.sort(), detached: detached.sort(), snapshots: snapshots.length };
}

const describeModel = ({ cluster }: World) =>
  Object.fromEntries(
    [...cluster.containers.values()].map(({ id, node, pid, values, snapshots }) => [
      id,
      summaryOf(node, pid !== undefined, values, Object.keys(snapshots)),
    ]),
  );

const describeLab = () =>
  Object.fromEntries(
    lab.guests().map((id) => [id, summaryOf(lab.nodeOf(id), lab.isRunning(id), lab.config(id), lab.snapshots(id))]),
  );

/** Of the files written so far, those that each running container can read. */
function dataInModel({ cluster }: World, written: string[]) {
  const running = [...cluster.containers.values()].filter(({ pid }) => pid !== undefined);
  return Object.fromEntries(running.map((one) => [one.id, written.filter((path) => cluster.read(one, path))]));
}

function dataInLab(written: string[]) {
  const script = `for path in ${written.join(" ")}; do [ ! -e $path ] || echo $path; done`;
  const running = lab.guests().filter(lab.isRunning);
  return Object.fromEntries(running.map((id) => [id, lab.inGuest(id, script).split("\n").filter(Boolean)]));
}

function makeLabLikeModel() {
  lab.reset();
  lab.addStorage("tank", { type: "zfspool" });
  lab.addStorage("nas", { type: "nfs", shared: true, content: ["backup"] });
  lab.addBridge("vmbr1");
  lab.onNode("pvesh create /pools --poolid home");
  for (const node of NODES) {
    lab.addDevice(DEVICES[0], { node });
    lab.addGpu(node);
    lab.onNode(`mkdir -p -m 777 ${HOST_FOLDER}`, { node });
  }
}

async function play(event: Event, resources: Resource[]) {
  if (event.kind === "shell") return void lab.attempt(["bash", "-c", event.script], { node: event.node });
  if (event.kind === "write") return void lab.inGuest(event.ctid, `echo data >${event.path}`);
  const resource = resources[event.who];
  if (event.kind === "up") resource.name = event.name;
  const run = event.kind === "up" ? resource.up(event.args) : resource[event.kind]();
  const error = await run.then(
    () => undefined,
    (thrown) => thrown,
  );
  assert.equal(error !== undefined, event.hasFailed, `The lab says: ${error?.message}\n${resource.text}`);
}

describe("the lab agrees with the simulation", () => {
  fc.sample(sequences({ most: 5, hasFaults: false }), { seed: SEED, numRuns: COUNT, unbiased: true }).forEach(
    (commands, index) =>
      it(`on sequence ${index + 1} of seed ${SEED}`, async () => {
        makeLabLikeModel();
        const world = new World();
        const resources = world.resources.map(({ name }) => new Resource(name));
        const events: Event[] = [];
        const written: string[] = [];
        world.onEvent = (event) => events.push(event);
        for (const command of commands) {
          await command.run({}, world);
          for (const event of events.splice(0)) {
            await play(event, resources).catch((error) => assert.fail(`${world.log.join("\n")}\n${error.message}`));
            if (event.kind === "write") written.push(event.path);
          }
          const story = world.log.join("\n");
          const [inLab, inModel] = [
            [describeLab(), dataInLab(written)],
            [describeModel(world), dataInModel(world, written)],
          ];
          assert.deepEqual(
            inLab,
            inModel,
            `${story}\nLab:   ${JSON.stringify(inLab)}\nModel: ${JSON.stringify(inModel)}`,
          );
        }
      }),
  );
});
