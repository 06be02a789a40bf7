// The HA manager of one node, which runs while there are services. It holds each to its requested state.
// It neither fences nor follows rules, and does not move a service that fails to start.
import fs from "node:fs";
import { findGuest } from "../cluster-files";
import { changeService, COMMANDS, findService, isManaged, requestedState, RESOURCES, serviceStatus } from "../ha-files";
import { setServiceStatus, type ServiceStatus } from "../ha-files";
import { readSections, type Section } from "../section-files";
import { readState, withClusterLock } from "../state";
import { readLines, readText, sleep, writeAtomically } from "../system";
import { isRunning } from "./cgroups";
import { withConfig } from "./config-file";
import { boot, halt } from "./lifecycle";
import { migrateNow } from "./migrate";
import { print, THIS_NODE } from "./output";

/** A real request waits ten seconds or more. */
const LAG_MS = 1000;
const SHUTDOWN_SECONDS = 60;
const failedStarts = new Map<number, number>();

const isFresh = (file: string): boolean =>
  Date.now() - (fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) < LAG_MS;

function report(id: number, state: ServiceStatus["state"]): void {
  const node = findGuest(id)?.node ?? THIS_NODE;
  const known = serviceStatus(id);
  if (known?.state === state && known.node === node) return;
  withClusterLock(() => isManaged(id) && setServiceStatus(id, { node, state }));
}

function takeCommands(isTaken: (id: number) => boolean): string[][] {
  const wanted = (line: string) => isTaken(Number(/ ct:(\d+)/.exec(line)?.[1]));
  if (!readLines(COMMANDS).some(wanted)) return [];
  return withClusterLock(() => {
    const lines = readLines(COMMANDS);
    writeAtomically(COMMANDS, lines.map((line) => (wanted(line) ? "" : `${line}\n`)).join(""));
    return lines.filter(wanted).map((line) => line.split(" "));
  });
}

function shutDown(id: number, seconds: number): void {
  if (isRunning(id)) withConfig(id, (config) => halt(config, seconds));
}

function obey(id: number, [verb, , argument = ""]: string[]): void {
  if (verb === "stop") {
    withClusterLock(() => changeService(id, (values) => ({ ...values, state: "stopped" })));
    report(id, "request_stop");
    return shutDown(id, Number(argument));
  }
  if (argument === THIS_NODE || !readState().nodes.some(({ name, online }) => name === argument && online)) return;
  report(id, "migrate");
  shutDown(id, SHUTDOWN_SECONDS);
  // The request has no room for a target storage.
  migrateNow(id, { target: argument, map: [] });
}

function keepRunning(id: number, maxRestarts: number): void {
  try {
    if (!isRunning(id)) withConfig(id, (config) => isRunning(id) || boot(config));
    failedStarts.delete(id);
    report(id, "started");
  } catch (error) {
    failedStarts.set(id, (failedStarts.get(id) ?? 0) + 1);
    if (failedStarts.get(id)! > maxRestarts) report(id, "error");
    sleep(LAG_MS);
    throw error;
  }
}

function manage(service: Section): void {
  const id = Number(service.id);
  const state = requestedState(service);
  if (serviceStatus(id)?.state === "error" && state !== "disabled") return;
  const command = takeCommands((other) => other === id).at(-1);
  if (command) return obey(id, command);
  if (state === "started") return keepRunning(id, Number(service.values.max_restart ?? 1));
  failedStarts.delete(id);
  shutDown(id, SHUTDOWN_SECONDS);
  report(id, "stopped");
}

function round(): void {
  // A request for a service that has since been removed is dropped.
  takeCommands((id) => !isManaged(id));
  for (const { id } of readSections(RESOURCES)) {
    // Read anew for each, since the one before may have taken long.
    const service = findService(Number(id));
    if ([RESOURCES, COMMANDS].some(isFresh)) return;
    if (!service || !isManaged(Number(id)) || findGuest(Number(id))?.node !== THIS_NODE) continue;
    try {
      manage(service);
    } catch (error) {
      print(`ct:${id}: ${(error as Error).message}`);
    }
  }
}

for (; readText(RESOURCES); sleep(200)) if (readState().quorate) round();
