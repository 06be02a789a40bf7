// `npm run check:faults [-- SCENARIO...]`: every kind of fault at every remote command. Runs inside a lab.
import { FAULTS, SCENARIOS, survive } from "../support/faults";

async function main(): Promise<void> {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS);
  let [passed, failed] = [0, 0];
  for (const name of names) {
    const scenario = SCENARIOS[name];
    if (!scenario) throw new Error(`The scenarios are: ${Object.keys(SCENARIOS).join(", ")}.`);
    for (const fault of FAULTS) {
      let nth = 1;
      // Polling makes the count vary a little from run to run.
      for (let isWithin = true; isWithin && failed < 10; nth++) {
        try {
          isWithin = await survive(scenario, nth, fault);
          if (isWithin) passed++;
        } catch (error) {
          failed++;
          console.log(`FAILED ${name}, ${fault} at command ${nth}: ${(error as Error).message}`);
        }
      }
      console.log(`${name}, ${fault}: ${nth - 2} commands`);
    }
  }
  console.log(`${passed} passed, ${failed} failed`);
  process.exitCode = failed > 0 ? 1 : 0;
}

void main();
