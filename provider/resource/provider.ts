import { setFlagsFromString } from "node:v8";
import type { dynamic } from "@pulumi/pulumi";
import { recordFailure, toHelperError } from "../errors";
import * as lifecycle from "../lifecycle";
import type {
  Change,
  ContainerSpec,
  ContainerState,
  GuestInstallSpec,
  GuestInstallState,
  InstallSpec,
  Reporter,
} from "../lifecycle";
import { forEngine, ProviderHost } from "./provider-host";

// The entry point that Pulumi's state names. `container` and `install` must stay, taking no arguments.

export type Provider<Spec, State> = Required<dynamic.ResourceProvider<Spec, State>>;

const shared = new ProviderHost();

// Pulumi's messages become garbage at once, and V8 would let a large refresh pile up 150 MB of it.
setFlagsFromString("--heap-growing-percent=60");

/** A failure without a property is the one way to have Pulumi print a clean line. */
function check<Spec extends InstallSpec>(
  host: ProviderHost,
  news: Spec,
  settle: () => { inputs: Spec; warnings: string[] },
): Promise<dynamic.CheckResult<Spec>> {
  return host.locally([news], (report) => {
    try {
      const { inputs, warnings } = settle();
      for (const warning of warnings) report.warn(warning);
      host.checked.add(news.__helper.urn);
      return { inputs };
    } catch (thrown) {
      const error = toHelperError(thrown, "settings");
      recordFailure(error);
      return { inputs: news, failures: [{ property: "", reason: error.message }] };
    }
  });
}

/** Pulumi also asks during a refresh, and for the dependents of a replaced resource. Those get no words and no refusal. */
function diff(
  host: ProviderHost,
  state: ContainerState,
  spec: ContainerSpec,
  plan: () => Change[],
): Promise<dynamic.DiffResult> {
  return host.locally([spec, state], (report: Reporter) => {
    try {
      lifecycle.requireReadableState(state);
      const changes = plan();
      if (!host.checked.delete(spec.__helper.urn)) return { changes: changes.length > 0 };
      lifecycle.requireAllowed(changes, spec, state);
      const replacing = changes.filter(({ effect }) => effect === "replace");
      const description = lifecycle.describeChanges(replacing.length > 0 ? replacing : changes, spec, state);
      if (description) report[replacing.length > 0 ? "warn" : "info"](description);
      const replaces = [...new Set(replacing.map(({ field }) => (field in spec ? field : "settings")))];
      return { changes: changes.length > 0, replaces, deleteBeforeReplace: true };
    } catch (thrown) {
      throw forEngine(toHelperError(thrown, "settings"));
    }
  });
}

function read<State extends ContainerState>(
  host: ProviderHost,
  id: string,
  state: State,
  look: (op: lifecycle.Operation) => Promise<State | undefined>,
  inputsOf: (state: State) => object,
): Promise<dynamic.ReadResult<State>> {
  host.checked.delete(state.__helper.urn);
  return host.operate("read", [state], async (op) => {
    lifecycle.requireReadableState(state);
    const props = await look(op);
    if (!props) return { id: "" };
    // With the inputs, the next preview shows the lines that drifted. Where none did, they would only cost time.
    const inputs = inputsOf(props);
    return lifecycle.same(inputs, inputsOf(state))
      ? { id, props }
      : { id, props, inputs: lifecycle.defined(inputs) as State };
  });
}

export function container(host = shared): Provider<ContainerSpec, ContainerState> {
  return {
    configure: async ({ config }) => host.configure(config),
    check: (olds, news) =>
      check(host, news, () => {
        const warnings = lifecycle.checkInstall(olds, news, !news.adopt && !olds.adopt);
        const inputs = lifecycle.settleInputs(olds, news);
        if (olds.__helper === undefined) host.upcoming.set(news.__helper.urn, inputs);
        else if (olds.__helper.urn !== news.__helper.urn) host.renamed.set(olds.__helper.urn, news.__helper.urn);
        return { inputs, warnings: [...warnings, ...host.claims.add(inputs)] };
      }),
    diff: (_, state, spec) => diff(host, state, spec, () => lifecycle.plan(spec, state)),
    create: (spec) =>
      host.operate("create", [spec], async (op) => {
        const outs = await lifecycle.create(op, spec);
        return { id: outs.__state.token, outs };
      }),
    read: (id, state) =>
      read(host, id, state as ContainerState, (op) => lifecycle.read(op, state as ContainerState), lifecycle.specOf),
    update: (_, state, spec) =>
      host.operate("update", [spec, state], async (op) => ({ outs: await lifecycle.update(op, state, spec) })),
    delete: (_, state) =>
      host.operate("delete", [state], (op) => {
        lifecycle.requireReadableState(state);
        const { urn } = state.__helper;
        return lifecycle.remove(op, state, host.upcoming.get(host.renamed.get(urn) ?? urn));
      }),
  };
}

export function install(host = shared): Provider<GuestInstallSpec, GuestInstallState> {
  const asContainer = (state: unknown): ContainerState & GuestInstallState =>
    state as ContainerState & GuestInstallState;
  const inputsOf = (state: ContainerState): object => ({ ...lifecycle.specOf(state), ctid: state.ctid });
  return {
    configure: async ({ config }) => host.configure(config),
    check: (olds, news) =>
      check(host, news, () => ({ inputs: news, warnings: lifecycle.checkInstall(olds, news, true) })),
    diff: (_, state, spec) => diff(host, asContainer(state), spec, () => lifecycle.planGuestInstall(spec, state)),
    create: (spec) =>
      host.operate("create", [spec], async (op) => {
        const outs = await lifecycle.applyGuestInstall(op, spec);
        return { id: `${outs.ctid}/${outs.__state.token}`, outs };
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
        outs: await lifecycle.applyGuestInstall(op, spec, state),
      })),
    // What was installed stays, and so does the container.
    delete: async () => undefined,
  };
}
