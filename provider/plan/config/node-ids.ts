import { exceptionsIn, same, type IdRange } from "../../model";
import type { Action } from "../actions";
import { every, guestOf, last, type Rule, type Situation } from "../situation";

/** A container starts only where root may use every ID of its map. HA, or its owner, may move it to any node. */
export function allowIdsOn(s: Situation, home: string, exceptions: IdRange[]): Action | undefined {
  const nodes = exceptions.length > 0 ? s.observed.inventory.members.filter(({ online }) => online) : [];
  const isDone = (node: string): boolean =>
    every(s, "allowIds").some(({ action }) => action.node === node && same(action.exceptions, exceptions));
  const node = nodes.find(({ name }) => !isDone(name))?.name;
  return node === undefined
    ? undefined
    : { kind: "allowIds", node, exceptions, ...(node !== home && { mayFail: true }) };
}

export const allowIds: Rule = (s) => {
  const { node, config } = guestOf(s);
  const course = last(s, "setCourse")?.action.course;
  return allowIdsOn(s, course?.move?.node ?? node, course?.exceptions ?? exceptionsIn(config));
};
