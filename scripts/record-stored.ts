// Adds what this checkout stores to a new folder of test/fixtures/stored/, which has only its program.ts so far:
// `npm run lab -- node -r ./scripts/register.cjs scripts/record-stored.ts FOLDER [ID...]`.
// The IDs are of containers to make by hand first. The program runs twice: with FIRST_UP set, and without.
import * as lab from "../test/support/lab";
import { freshProject, record } from "../test/support/stored";

async function main(release: string, ...byHand: string[]): Promise<void> {
  const project = await freshProject(release);
  for (const ctid of byHand.map(Number)) {
    lab.createContainer(ctid);
    lab.pct("start", ctid);
  }
  process.env.FIRST_UP = "1";
  await project.up();
  delete process.env.FIRST_UP;
  // A stack that is to be left half done fails here.
  console.log(await project.up({ continueOnError: true }).then(({ text }) => text, String));
  await record(release, project);
}

const [release, ...byHand] = process.argv.slice(2);
if (release === undefined) throw new Error("Name a folder of test/fixtures/stored/.");
void main(release, ...byHand);
