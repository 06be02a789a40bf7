import type { HelperError } from "../errors";

/** A failure after which the container exists, or may: Pulumi must keep `state`. */
export class Unfinished<State> extends Error {
  constructor(
    readonly error: HelperError,
    readonly id: string,
    readonly state: State,
  ) {
    super(error.message);
  }
}
