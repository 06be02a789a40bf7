import fc from "fast-check";
import { sequences } from "./commands";
import { settle } from "./settle";
import { World } from "./world";

/** Runs random sequences. Gives the story of the shortest that breaks a rule, if any does. */
export async function simulate(
  count: number,
  seed: number,
  shrinks = true,
): Promise<{ runs: number; failure?: string }> {
  let story = "";
  const property = fc.asyncProperty(sequences(), async (commands) => {
    const world = new World();
    try {
      await fc.asyncModelRun(() => ({ model: {}, real: world }), commands);
      await settle(world);
    } catch (error) {
      const { message, actual, stack, name } = error as Error & { actual?: unknown };
      story = [
        ...world.log,
        name === "AssertionError" ? message : stack,
        ...(Array.isArray(actual) ? actual : []),
      ].join("\n");
      throw error;
    }
  });
  const { failed, numRuns } = await fc.check(property, {
    numRuns: count,
    seed,
    unbiased: true,
    endOnFailure: !shrinks,
  });
  return { runs: numRuns, failure: failed ? story : undefined };
}
