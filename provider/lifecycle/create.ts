import { guestKeysAtCreation } from "../install";
import { freshMemory, isSetting, type ContainerSpec, type ContainerState } from "../model";
import { describeChanges, isAdopting, plan, type Change, type Desired } from "../plan";
import { randomToken, run, type Call } from "./run";

/** A file from install day may be the cause of a difference. */
function withOrigin(change: Change, { origins }: ContainerSpec): Change {
  const origin = isSetting(change.field) ? origins?.[change.field] : undefined;
  return origin === undefined || origin === "resource"
    ? change
    : { ...change, why: `${change.why}. The value is from ${origin}` };
}

/** Drops the settings that live inside the container. They cannot be read back, so the next `up` must apply them. */
function withoutUnseen(state: ContainerState): ContainerState {
  const unseen: string[] = guestKeysAtCreation(state.settings);
  return {
    ...state,
    settings: Object.fromEntries(Object.entries(state.settings).filter(([key]) => !unseen.includes(key))),
  };
}

/** `past` is what this run of Pulumi knows of the resource's last container. */
export async function create(
  call: Call,
  spec: ContainerSpec,
  past: Pick<Desired, "replacedId" | "lostToken"> = {},
): Promise<ContainerState> {
  let wasAdopted = false;
  const state = (await run(call, {
    ...{ goal: "create", spec, ...past },
    target: { node: spec.node ?? call.op.session.facts.defaultNode },
    memory: ({ inventory }) => freshMemory(spec, randomToken(), inventory.clusterId),
    finish(found, situation) {
      wasAdopted = isAdopting(situation);
      return wasAdopted ? withoutUnseen(found) : found;
    },
  })) as ContainerState;
  const changes = wasAdopted ? plan(spec, state).map((change) => withOrigin(change, spec)) : [];
  const differences = describeChanges(changes, spec, state);
  if (differences)
    call.op.report.warn(
      `Adopted as it is. The program differs from it, and the next \`pulumi up\` applies that:\n${differences}`,
    );
  return state;
}
