import * as z from "zod";
import { isOn, splitList } from "../config/property-string";
import { parseSections } from "../config/sections";

/** An affinity rule of Proxmox VE 9 that is in force. */
export interface HaRule {
  id: string;
  guests: number[];
  /** The only nodes that they may run on. */
  onlyOn?: string[];
  /** Whether they run on one node, or each on another. */
  affinity?: "positive" | "negative";
}

export function parseHaRules(text: string): HaRule[] {
  return parseSections(text)
    .filter(({ options: { disable } }) => disable !== "" && !isOn(disable))
    .map(({ type, id, options: { resources, nodes, strict, affinity } }) => ({
      id,
      guests: splitList(resources).map((name) => Number(name.replace(/^\w+:/, ""))),
      onlyOn: isOn(strict) ? splitList(nodes).map((node) => node.replace(/:.*/, "")) : undefined,
      affinity: type === "resource-affinity" ? (affinity as HaRule["affinity"]) : undefined,
    }));
}

const statusSchema = z.object({ service_status: z.record(z.string(), z.object({ state: z.string().optional() })) });

/** The containers that the HA manager has given up on, from the text of its status file, if there is one. */
export function parseHaErrors(text: string): number[] {
  try {
    return Object.entries(statusSchema.parse(JSON.parse(text)).service_status).flatMap(([name, { state }]) =>
      state === "error" && name.startsWith("ct:") ? Number(name.slice(3)) : [],
    );
  } catch {
    return [];
  }
}
