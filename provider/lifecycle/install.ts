import { fingerprint } from "../install";
import { appliedUpdateOf, atStage, defined, freshMemory, storable, whereaboutsOf } from "../model";
import type { ContainerState, GuestInstallSpec, GuestInstallState, InstallMemory } from "../model";
import { planGuestInstall } from "../plan";
import type { Guest } from "../proxmox";
import { run, type Call } from "./run";

// HelperInstall: software in a container that something else made.

/** Of the loop's memory, what is not about a container of our own. The type makes sure that none is forgotten. */
const KEPT = Object.keys({
  ...{ format: 0, token: 0, clusterId: 0, installed: 0, unfinished: 0, appliedUpdate: 0, marksSecrets: 0 },
  ...{ stamps: 0, behind: 0, halfUpdate: 0, spentByHand: 0, scripts: 0 },
  ...{ appliedPatch: 0, halfPatch: 0, release: 0, addons: 0 },
} satisfies Record<keyof InstallMemory, 0>) as Array<keyof InstallMemory>;

export function guestInstallState(
  spec: GuestInstallSpec,
  guest: Guest,
  memory: InstallMemory,
  before?: GuestInstallState,
): GuestInstallState {
  const __state = Object.fromEntries(KEPT.map((key) => [key, memory[key]])) as unknown as InstallMemory;
  return defined({ ...storable(spec), ...whereaboutsOf(guest, spec, before), __state });
}

/** Creates the resource, or with `state` updates it. */
export async function install(
  call: Call,
  spec: GuestInstallSpec,
  state?: GuestInstallState,
): Promise<GuestInstallState> {
  // Not random: a run that was killed before it had any state must find its record again.
  const token = fingerprint(spec.__helper.urn).slice(0, 24);
  const result = await run(call, {
    ...{ goal: "install", spec, stored: state as ContainerState | undefined },
    announced: state ? planGuestInstall(spec, state) : [],
    target: { ctid: spec.ctid },
    memory({ inventory }) {
      const memory = {
        ...freshMemory(spec, token, inventory.clusterId),
        ...state?.__state,
        appliedUpdate: state && appliedUpdateOf(state),
      };
      return memory.unfinished.includes("install") ? memory : atStage(memory, "ready");
    },
    finish: ({ __state }, { observed }) =>
      guestInstallState(spec, observed.guest as Guest, __state, state) as ContainerState,
  });
  return result as GuestInstallState;
}
