// The files in /etc/pve/ha. Call what changes them with the cluster lock.
import fs from "node:fs";
import { PVE } from "./cluster-files";
import { changeSections, readSections, type Section } from "./section-files";
import { readText, writeAtomically } from "./system";

export const RESOURCES = `${PVE}/ha/resources.cfg`;
export const RULES = `${PVE}/ha/rules.cfg`;
export const GROUPS = `${PVE}/ha/groups.cfg`;
export const COMMANDS = `${PVE}/ha/crm_commands`;
const STATUS = `${PVE}/ha/manager_status`;

const isService = (id: number, section: Section): boolean => section.type === "ct" && section.id === String(id);
export const findService = (id: number): Section | undefined => readSections(RESOURCES).find((s) => isService(id, s));

export function requestedState({ values: { state = "started" } }: Section): string {
  return state === "enabled" ? "started" : state;
}

/** An `ignored` service is configured, and yet acts like any other container. */
export function isManaged(id: number): boolean {
  const service = findService(id);
  return service !== undefined && requestedState(service) !== "ignored";
}

export function addService(id: number, values: Section["values"]): void {
  changeSections(RESOURCES, (services) => [...services, { type: "ct", id: String(id), values }]);
}

export function changeService(id: number, change: (values: Section["values"]) => Section["values"]): void {
  changeSections(RESOURCES, (all) => all.map((s) => (isService(id, s) ? { ...s, values: change(s.values) } : s)));
}

const resourcesOf = ({ values }: Section): string[] => values.resources?.split(",") ?? [];
export const rulesOf = (id: number): Section[] =>
  readSections(RULES).filter((r) => resourcesOf(r).includes(`ct:${id}`));

/** With `purge` it leaves the rules too, and a rule that is left with no resource is deleted. */
export function removeService(id: number, purge: boolean): void {
  changeSections(RESOURCES, (services) => services.filter((service) => !isService(id, service)));
  setServiceStatus(id, undefined);
  if (!purge || !fs.existsSync(RULES)) return;
  changeSections(RULES, (rules) =>
    rules.flatMap((rule) => {
      const resources = resourcesOf(rule).filter((sid) => sid !== `ct:${id}`);
      return resources.length > 0 ? { ...rule, values: { ...rule.values, resources: resources.join() } } : [];
    }),
  );
}

export const queueCommand = (...words: (string | number)[]): void =>
  fs.appendFileSync(COMMANDS, `${words.join(" ")}\n`);

export interface ServiceStatus {
  node: string;
  state: "started" | "stopped" | "request_stop" | "migrate" | "error";
}

function readStatus(): Record<string, ServiceStatus | undefined> {
  const status = JSON.parse(readText(STATUS) || "{}") as { service_status?: Record<string, ServiceStatus> };
  return status.service_status ?? {};
}

export const serviceStatus = (id: number): ServiceStatus | undefined => readStatus()[`ct:${id}`];

export function setServiceStatus(id: number, status: ServiceStatus | undefined): void {
  writeAtomically(STATUS, JSON.stringify({ service_status: { ...readStatus(), [`ct:${id}`]: status } }));
}
