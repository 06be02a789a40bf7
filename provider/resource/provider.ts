import { setFlagsFromString } from "node:v8";
import type { dynamic } from "@pulumi/pulumi";
import { applyGuestInstall, type Operation, type Reporter } from "../apply";
import { recordFailure, toHelperError } from "../errors";
import { defined, requireReadableState, same, specOf } from "../model";
import type { ContainerSpec, ContainerState, GuestInstallSpec, GuestInstallState, InstallSpec } from "../model";
import { plan, planGuestInstall, type Change } from "../plan";
import { hasUnknown } from "../settings";
import { markSecrets } from "./marked-secrets";
import { forEngine, ProviderHost } from "./provider-host";
import * as lifecycle from "../lifecycle";

// The entry point that Pulumi's state names. `container` and `install` must stay, taking no arguments.

export type Provider<Spec, State> = Required<dynamic.ResourceProvider<Spec, State>>;

const shared = new ProviderHost();

// Pulumi's messages become garbage at once, and V8 would let a large refresh pile up 150 MB of it.
setFlagsFromString("--heap-growing-percent=60");

/** A failure without a property is the one way to have Pulumi print a clean line. */
function check<Spec extends InstallSpec>(
  host: ProviderHost,
  news: Spec,
  settle: () => lifecycle.Checked<Spec>,
): Promise<dynamic.CheckResult<Spec>> {
  return host.locally([news], (report) => {
    try {
      const { inputs, warnings } = settle();
      for (const warning of warnings) report.warn(warning);
      host.checked.add(news.__helper.urn);
      return { inputs: markSecrets(inputs) };
    } catch (thrown) {
      const error = toHelperError(thrown, "settings");
      recordFailure(error);
      return { inputs: markSecrets(news), failures: [{ property: "", reason: error.message }] };
    }
  });
}

/** Pulumi also asks during a refresh, and for the dependents of a replaced resource. Those get no words and no refusal. */
function diff(
  host: ProviderHost,
  state: ContainerState,
  spec: ContainerSpec,
  makePlan: () => Change[],
): Promise<dynamic.DiffResult> {
  return host.locally([spec, state], (report: Reporter) => {
    try {
      requireReadableState(state);
      const changes = makePlan();
      if (!host.checked.delete(spec.__helper.urn)) {
        // The container that a HelperInstall is in is about to be replaced.
        const losesContainer = "ctid" in spec && hasUnknown(spec.ctid);
        return { changes: changes.length > 0, ...(losesContainer && { replaces: ["ctid"] }) };
      }
      const { hasChanges, replaces } = lifecycle.announce(changes, spec, state, report);
      if (replaces.length === 0 && state.__state.unfinished.length > 0) host.resumable.add(spec.__helper.urn);
      return { changes: hasChanges, replaces, deleteBeforeReplace: true };
    } catch (thrown) {
      throw forEngine(toHelperError(thrown, "settings"));
    }
  });
}

function read<State extends ContainerState>(
  host: ProviderHost,
  id: string,
  state: State,
  look: (op: Operation) => Promise<State | undefined>,
  inputsOf: (state: State) => object,
): Promise<dynamic.ReadResult<State>> {
  host.checked.delete(state.__helper.urn);
  return host.operate("read", [state], async (op) => {
    requireReadableState(state);
    const found = await look(op);
    const isSuspect = lifecycle.warnOfLeak(state, op.report);
    if (!found) return { id: "" };
    const props = markSecrets(isSuspect ? { ...found, __state: { ...found.__state, marksSecrets: true } } : found);
    // With the inputs, the next preview shows the lines that drifted. Where none did, they would only cost time.
    const inputs = inputsOf(found);
    return same(inputs, inputsOf(state)) && !isSuspect
      ? { id, props }
      : { id, props, inputs: markSecrets(defined(inputs) as State) };
  });
}

export function container(host = shared): Provider<ContainerSpec, ContainerState> {
  return {
    configure: async ({ config }) => host.configure(config),
    check: (olds, news) =>
      check(host, news, () => {
        const { inputs, warnings } = lifecycle.checkContainer(olds, news, host.identities);
        if (olds.__helper === undefined && host.resumable.has(news.__helper.urn)) lifecycle.requireReplaceAsked(inputs);
        if (olds.__helper === undefined) host.upcoming.set(news.__helper.urn, inputs);
        else if (olds.__helper.urn !== news.__helper.urn) host.renamed.set(olds.__helper.urn, news.__helper.urn);
        return { inputs, warnings };
      }),
    diff: (_, state, spec) => diff(host, state, spec, () => plan(spec, state)),
    create: (spec) =>
      host.operate("create", [spec], async (op) => {
        const outs = await lifecycle.create(op, spec, host.deleted.get(spec.__helper.urn));
        return { id: outs.__state.token, outs: markSecrets(outs) };
      }),
    read: (id, state) =>
      read(host, id, state as ContainerState, (op) => lifecycle.read(op, state as ContainerState), specOf),
    update: (_, state, spec) =>
      host.operate("update", [spec, state], async (op) => ({
        outs: markSecrets(await lifecycle.update(op, state, spec)),
      })),
    delete: (_, state) =>
      host.operate("delete", [state], (op) => {
        requireReadableState(state);
        const urn = host.renamed.get(state.__helper.urn) ?? state.__helper.urn;
        host.deleted.set(urn, state.ctid);
        return lifecycle.remove(op, state, host.upcoming.get(urn));
      }),
  };
}

export function install(host = shared): Provider<GuestInstallSpec, GuestInstallState> {
  const asContainer = (state: unknown): ContainerState & GuestInstallState =>
    state as ContainerState & GuestInstallState;
  const inputsOf = (state: ContainerState): object => ({ ...specOf(state), ctid: state.ctid });
  return {
    configure: async ({ config }) => host.configure(config),
    check: (olds, news) =>
      check(host, news, () => ({ inputs: news, warnings: lifecycle.checkInstall(olds, news, true) })),
    diff: (_, state, spec) => diff(host, asContainer(state), spec, () => planGuestInstall(spec, state)),
    create: (spec) =>
      host.operate("create", [spec], async (op) => {
        const outs = await applyGuestInstall(op, spec);
        return { id: `${outs.ctid}/${outs.__state.token}`, outs: markSecrets(outs) };
      }),
    read: (id, state) =>
      read(
        host,
        id,
        asContainer(state),
        async (op) => asContainer(await lifecycle.readGuestInstall(op, asContainer(state))),
        inputsOf,
      ),
    update: (_, state, spec) =>
      host.operate("update", [spec, state], async (op) => ({
        outs: markSecrets(await applyGuestInstall(op, spec, state)),
      })),
    // What was installed stays, and so does the container.
    delete: async () => undefined,
  };
}
