// What `pct` and `ha-manager` ask of the HA manager. Each returns before anything has happened.
import { changeService, isManaged, queueCommand, serviceStatus } from "../ha-files";
import { withClusterLock } from "../state";
import { requireQuorum } from "./config-file";

export function requireHealthy(id: number, wantedState?: string): void {
  if (isManaged(id) && serviceStatus(id)?.state === "error" && wantedState !== "disabled") {
    throw new Error(`service 'ct:${id}' in error state, must be disabled and fixed first`);
  }
}

export function requestStart(id: number): void {
  requireHealthy(id);
  withClusterLock(() => changeService(id, (values) => ({ ...values, state: "started" })));
}

function queue(verb: string, id: number, argument: string | number): void {
  if (!isManaged(id)) throw new Error(`resource 'ct:${id}' is not HA managed`);
  requireHealthy(id);
  requireQuorum();
  withClusterLock(() => queueCommand(verb, `ct:${id}`, argument));
}

/** A timeout of 0 kills. */
export const requestStop = (id: number, timeoutSeconds: number): void => queue("stop", id, timeoutSeconds);
export const requestMigration = (id: number, node: string): void => queue("migrate", id, node);
