// Calls lifecycle/ as Pulumi's engine and the provider's door do, without packing the state.
import { Operation, Session } from "../../provider/apply";
import { HelperError } from "../../provider/errors";
import * as lifecycle from "../../provider/lifecycle";
import { specOf, type ContainerSpec, type ContainerState } from "../../provider/model";
import { plan, StackIdentities, type Change } from "../../provider/plan";
import { inputsOf } from "../support/provider";
import type { Access } from "./driver";
import type { Args } from "./program";

const MOST_CACHED = 20_000;
const cache = new Map<string, ContainerSpec>();

async function specFor(name: string, args: Args): Promise<ContainerSpec> {
  const key = name + JSON.stringify(args);
  if (cache.size > MOST_CACHED) cache.clear();
  if (!cache.has(key)) cache.set(key, await inputsOf(name, args));
  return cache.get(key)!;
}

/** What preview showed, and how the run ended. */
export interface Outcome {
  step: "create" | "same" | "update" | "replace" | "delete" | "refused";
  changes: Change[];
  messages: string[];
  error?: HelperError;
}

/** One resource in Pulumi's state. */
export class Stored {
  state?: ContainerState;
  private inputs: Partial<ContainerSpec> = {};
  private hasInitErrors = false;
  private lostToken?: string;

  private async call<Result>(
    access: Access,
    spec: ContainerSpec,
    outcome: Outcome,
    act: (call: lifecycle.Call) => Promise<Result>,
  ) {
    const note = (text: string) => void outcome.messages.push(text);
    const session = new Session(undefined as never, new StackIdentities());
    const op = new Operation(session, { status: () => {}, info: note, warn: note }, spec.__helper, "update");
    try {
      return { result: await act({ op, access }) };
    } catch (thrown) {
      const error = thrown instanceof lifecycle.Unfinished ? thrown.error : thrown;
      if (!(error instanceof HelperError) || error.cause) throw error.cause ?? error;
      outcome.error = error;
      return { left: (thrown as lifecycle.Unfinished<ContainerState>).state };
    }
  }

  /** `formerNames` are the resource's `aliases`. `onPreview` is told of the plan before it is carried out. */
  async up(
    access: Access,
    name: string,
    formerNames: string[],
    args: Args,
    onPreview: (outcome: Outcome) => void,
  ): Promise<Outcome> {
    const outcome: Outcome = { step: "create", changes: [], messages: [] };
    const given = await specFor(name, args);
    const aliases = formerNames.map((former) => given.__helper.urn.replace(/[^:]*$/, former));
    const news = aliases.length > 0 ? { ...given, __helper: { ...given.__helper, aliases } } : given;
    const check = (olds: Partial<ContainerSpec>) => lifecycle.checkContainer(olds, news, new StackIdentities()).inputs;
    let spec = check(this.inputs);
    const { state } = this;
    if (state) {
      outcome.changes = plan(spec, state);
      const { result } = await this.call(access, spec, outcome, async ({ op }) =>
        lifecycle.announce(outcome.changes, spec, state, op.report),
      );
      outcome.step = !result
        ? "refused"
        : result.replaces.length > 0
          ? "replace"
          : result.hasChanges || this.hasInitErrors
            ? "update"
            : "same";
    }
    onPreview(outcome);
    if (outcome.step === "same") this.inputs = spec;
    if (outcome.step === "same" || outcome.step === "refused") return outcome;
    if (outcome.step === "replace") {
      spec = check({});
      await this.call(access, specOf(state!), outcome, (call) => lifecycle.remove(call, state!, { successor: spec }));
      if (outcome.error) return outcome;
      this.forget();
    }
    const past = { replacedId: outcome.step === "replace" ? state!.ctid : undefined, lostToken: this.lostToken };
    const { result, left } = await this.call(access, spec, outcome, (call) =>
      outcome.step === "update" ? lifecycle.update(call, state!, spec) : lifecycle.create(call, spec, past),
    );
    this.lostToken = undefined;
    const next = result ?? left;
    if (next && !access.isKilled) {
      Object.assign(this, {
        state: { ...next, __state: { ...next.__state, marksSecrets: true } },
        inputs: spec,
        hasInitErrors: left !== undefined,
      });
      access.unstoredTokens.delete(next.__state.token);
    }
    return outcome;
  }

  async refresh(access: Access): Promise<Outcome> {
    const outcome: Outcome = { step: "same", changes: [], messages: [] };
    const { state } = this;
    if (!state) return outcome;
    const { result } = await this.call(access, specOf(state), outcome, (call) => lifecycle.read(call, state));
    if (result) Object.assign(this, { state: result, inputs: specOf(result), hasInitErrors: false });
    else if (!outcome.error) Object.assign(this.forget(), { lostToken: state.__state.token });
    return outcome;
  }

  async destroy(access: Access): Promise<Outcome> {
    const outcome: Outcome = { step: "delete", changes: [], messages: [] };
    const { state } = this;
    if (state) await this.call(access, specOf(state), outcome, (call) => lifecycle.remove(call, state));
    if (!outcome.error && !access.isKilled) this.forget();
    return outcome;
  }

  private forget(): this {
    return Object.assign(this, { state: undefined, inputs: {}, hasInitErrors: false });
  }
}
