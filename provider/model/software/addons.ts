import type { AddonWish } from "../../catalog";
import { cost, NOTED, type Cost } from "../cost";
import { same } from "../data";
import type { Comparison } from "../fields/definition";
import type { ContainerSpec } from "../stored/spec";
import type { ContainerState, InstallMemory } from "../stored/state";

/** In the program's order. */
export const addonsOf = ({ addons = {} }: ContainerSpec): AddonWish[] => Object.values(addons);

const namesOf = (spec: ContainerSpec): string[] => addonsOf(spec).map(({ name }) => name);

/** Those that the program names and the container lacks. */
export const missingAddons = (spec: ContainerSpec, { addons = [] }: InstallMemory): string[] =>
  namesOf(spec).filter((name) => !addons.includes(name));

export function costOfAddons({ desired, reported, state: { __state } }: Comparison<ContainerState>): Cost | undefined {
  const added = missingAddons(desired, __state);
  const removed = namesOf(reported).filter(
    (name) => !namesOf(desired).includes(name) && __state.addons?.includes(name),
  );
  const words = [
    ...(added.length > 0 ? [`this installs ${added.join(", ")}`] : []),
    ...(removed.length > 0 ? [`nothing is uninstalled, so the container keeps ${removed.join(", ")}`] : []),
  ];
  if (words.length > 0) return cost("live", words.join("; "));
  return same(desired.addons, reported.addons) ? undefined : NOTED;
}
