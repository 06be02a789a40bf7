import type { dynamic } from "@pulumi/pulumi";
import type { Reporter } from "../apply";
import { recordFailure, toHelperError } from "../errors";
import {
  defined,
  ownerOf,
  requireReadableState,
  same,
  shownIn,
  specOf,
  STATE_FORMAT,
  unpack,
  withStoredSecrets,
} from "../model";
import type { ContainerSpec, ContainerState, GuestInstallSpec, GuestInstallState, InstallSpec } from "../model";
import { plan, planGuestInstall, summarise, type Change } from "../plan";
import { hasUnknown } from "../settings";
import { markSecrets, storedInputs, storedOutputs } from "./marked-secrets";
import { forEngine, ProviderHost } from "./provider-host";
import * as lifecycle from "../lifecycle";

// The entry point that Pulumi's state names. `container` and `install` must stay, taking no arguments.

export type Provider<Spec, State> = Required<dynamic.ResourceProvider<Spec, State>>;

const shared = new ProviderHost();

/** A failure without a property is the one way to have Pulumi print a clean line. */
function check<Spec extends InstallSpec>(
  host: ProviderHost,
  stored: Spec,
  given: Spec,
  settle: (olds: Spec, news: Spec) => lifecycle.Checked<Spec>,
): Promise<dynamic.CheckResult<Spec>> {
  const olds = unpack(stored);
  const news = withStoredSecrets(olds, unpack(given));
  return host.locally([news], (report) => {
    try {
      const { inputs, warnings } = settle(olds, lifecycle.withIgnoredSettings(olds, news));
      for (const warning of warnings) report.warn(warning);
      host.checked.add(news.__helper.urn);
      // Pulumi shows a line that goes as a removal. So lines are packed away only where it shows nothing.
      const isUnchanged = same({ ...olds, __helper: undefined }, { ...inputs, __helper: undefined });
      // Without a line for `started`, a container that has stopped would show as `+started`.
      const kept = isUnchanged || olds.__helper === undefined ? ["started"] : shownIn(stored);
      return { inputs: storedInputs(inputs, [...shownIn(given), ...kept]) };
    } catch (thrown) {
      const error = toHelperError(thrown, "settings");
      recordFailure(error);
      return { inputs: storedInputs(news), failures: [{ property: "", reason: error.message }] };
    }
  });
}

/** Pulumi also asks during a refresh, and for the dependents of a replaced resource. Those get no words and no refusal. */
function diff<Spec extends InstallSpec, State extends ContainerState>(
  host: ProviderHost,
  stored: State,
  given: Spec,
  makePlan: (spec: Spec, state: State) => Change[],
): Promise<dynamic.DiffResult> {
  const { urn } = unpack({ __helper: given.__helper }).__helper;
  const [isAsStored, isChecked] = [host.unchanged.delete(urn), host.checked.delete(urn)];
  // The container that a HelperInstall is in is about to be replaced.
  const losesHost = "ctid" in given && hasUnknown(given.ctid);
  if (isAsStored && !isChecked && !losesHost) return Promise.resolve({ changes: false });
  const [state, spec] = [unpack(stored), unpack(given)];
  return host.locally([spec, state], (report: Reporter) => {
    try {
      requireReadableState(state);
      if (!isChecked)
        return losesHost ? { changes: true, replaces: ["ctid"] } : { changes: makePlan(spec, state).length > 0 };
      const { hasChanges, replaces } = lifecycle.announce(makePlan(spec, state), spec, state, report);
      if (replaces.length === 0) host.held.set(urn, state.__state.token);
      if (replaces.length === 0 && state.__state.unfinished.length > 0) host.resumable.add(urn);
      return { changes: hasChanges, replaces, deleteBeforeReplace: true };
    } catch (thrown) {
      throw forEngine(toHelperError(thrown, "settings"));
    }
  });
}

function read<State extends ContainerState>(
  host: ProviderHost,
  id: string,
  stored: State,
  look: (call: lifecycle.Call, state: State) => Promise<State | undefined>,
  inputsOf: (state: State) => object,
): Promise<dynamic.ReadResult<State>> {
  const state = unpack(stored);
  host.checked.delete(state.__helper.urn);
  return host.operate("read", [state], async (call) => {
    requireReadableState(state);
    const found = await look(call, state);
    const isSuspect = lifecycle.warnOfLeak(state, call.op.report);
    if (!found) {
      host.lost.set(state.__helper.urn, state.__state.token);
      return { id: "" };
    }
    if (found.started !== state.started && state.started !== undefined)
      call.op.report.info(
        `Container ${state.ctid} has ${found.started ? "been started" : "stopped"} since Pulumi last saw it.`,
      );
    // Most refreshes find nothing new. Packing that again, and planning for it, would only cost time.
    if (!isSuspect && state.__state.format === STATE_FORMAT && same(found, state)) {
      host.unchanged.add(state.__helper.urn);
      return { id, props: markSecrets(state, stored) };
    }
    const props = storedOutputs(
      isSuspect ? { ...found, __state: { ...found.__state, marksSecrets: true } } : found,
      shownIn(stored),
    );
    // With the inputs, the next preview shows the lines that drifted. Where none did, they would only cost time.
    const inputs = inputsOf(found);
    return same(inputs, inputsOf(state)) && !isSuspect
      ? { id, props }
      : { id, props, inputs: storedInputs(defined(inputs) as State, shownIn(stored)) };
  });
}

export function container(host = shared): Provider<ContainerSpec, ContainerState> {
  return {
    configure: async ({ config }) => host.configure(config),
    check: (stored, given) =>
      check(host, stored, given, (olds, news) => {
        const { inputs, warnings } = lifecycle.checkContainer(olds, news, host.identities);
        if (olds.__helper === undefined) {
          if (host.resumable.has(news.__helper.urn)) lifecycle.requireReplaceAsked(inputs);
          if (!host.isReclaiming) lifecycle.requireAnswers(inputs);
          host.held.delete(news.__helper.urn);
          host.upcoming.set(news.__helper.urn, inputs);
          host.announce(summarise(inputs));
        } else if (olds.__helper.urn !== news.__helper.urn) host.renamed.set(olds.__helper.urn, news.__helper.urn);
        return { inputs, warnings };
      }),
    diff: (_, state, spec) => diff(host, state, spec, plan),
    create(given) {
      const spec = unpack(given);
      return host.operate("create", [spec], async (call) => {
        const { urn } = spec.__helper;
        const outs = await lifecycle.create(call, spec, {
          replacedId: host.deleted.get(urn),
          lostToken: host.lost.get(urn),
        });
        host.held.set(urn, outs.__state.token);
        host.upcoming.delete(urn);
        return { id: outs.__state.token, outs: storedOutputs(outs, shownIn(given)) };
      });
    },
    read: (id, state) => read(host, id, state as ContainerState, lifecycle.read, specOf),
    update(_, stored, given) {
      const [state, spec] = [unpack(stored), unpack(given)];
      return host.operate("update", [spec, state], async (call) => ({
        outs: storedOutputs(await lifecycle.update(call, state, spec), shownIn(given)),
      }));
    },
    delete(_, stored) {
      const state = unpack(stored);
      return host.operate("delete", [state], (call) => {
        requireReadableState(state);
        const urn = host.renamed.get(state.__helper.urn) ?? state.__helper.urn;
        host.deleted.set(urn, state.ctid);
        const [holder] = [...host.held].find(([, token]) => token === state.__state.token) ?? [];
        return lifecycle.remove(call, state, {
          successor: host.upcoming.get(urn),
          keptBy: holder === undefined ? undefined : ownerOf(holder),
          sharedBackupTo: host.sharedBackupTo(ownerOf(urn).stack),
        });
      });
    },
  };
}

export function install(host = shared): Provider<GuestInstallSpec, GuestInstallState> {
  const asContainer = (state: unknown): ContainerState & GuestInstallState =>
    state as ContainerState & GuestInstallState;
  const inputsOf = (state: ContainerState): object => ({ ...specOf(state), ctid: state.ctid });
  return {
    configure: async ({ config }) => host.configure(config),
    check: (stored, given) =>
      check(host, stored, given, (olds, news) => ({
        inputs: news,
        warnings: lifecycle.checkInstall(olds, news, true),
      })),
    diff: (_, state, spec) => diff(host, asContainer(state), spec, planGuestInstall),
    create(given) {
      const spec = unpack(given);
      return host.operate("create", [spec], async (call) => {
        const outs = await lifecycle.install(call, spec);
        return { id: `${outs.ctid}/${outs.__state.token}`, outs: storedOutputs(outs, shownIn(given)) };
      });
    },
    read: (id, stored) =>
      read(
        host,
        id,
        asContainer(stored),
        async (call, state) => asContainer(await lifecycle.readGuestInstall(call, state)),
        inputsOf,
      ),
    update(_, stored, given) {
      const [state, spec] = [unpack(stored), unpack(given)];
      return host.operate("update", [spec, state], async (call) => ({
        outs: storedOutputs(await lifecycle.install(call, spec, state), shownIn(given)),
      }));
    },
    // What was installed stays, and so does the container.
    delete: async () => undefined,
  };
}
