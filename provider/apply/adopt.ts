import { ExitCode, HelperError, toHelperError } from "../errors";
import { guestKeysAtCreation } from "../install";
import {
  describeOwner,
  isSetting,
  ownDescription,
  readMarker,
  sameOwner,
  stateOf,
  updateFingerprint,
  withMarker,
} from "../model";
import type { ContainerSpec, ContainerState, Findings, Memory } from "../model";
import { describeChanges, plan, type Change } from "../plan";
import { commands, describeGuest, isOn, requireQuorum, type Inventory } from "../proxmox";
import { Container } from "./container";
import { capture, readAppVersion } from "./findings";
import { handOver, handOverAfter } from "./hand-over";
import { Installation } from "./installation";
import type { Operation } from "./operation";
import { findMarked, markerFor, requireUnheld } from "./ownership";
import { Unfinished } from "./unfinished";

const refuse = (code: number, problem: string, remedy: string): HelperError =>
  new HelperError(code, problem, { phase: "preflight", remedy });

/**
 * Marks an existing container as ours, and changes nothing else of its config. Preview cannot look at the node, so
 * where the program differs from it, that is left for the next `up`, whose preview can show it.
 */
export async function adopt(
  op: Operation,
  spec: ContainerSpec,
  all: Inventory,
  fresh: Memory,
): Promise<ContainerState> {
  const container = await open(op, spec, all);
  const token = findMarked(op, all)?.token ?? fresh.token;
  const files = Object.keys(spec.files ?? {});
  const inside = [
    ...files.map((path) => `files:${path}`),
    ...(["steps", "capture"] as const).filter((name) => spec[name] !== undefined),
  ];
  const findings: Findings = {};
  const memory: Memory = {
    ...fresh,
    token,
    installed: true,
    ready: true,
    unfinished: ["marker", ...inside],
    appliedUpdate: updateFingerprint(spec, token),
  };
  const state = (): ContainerState => withoutUnseen(stateOf(spec, container.guest, memory, findings));
  try {
    await container.change(({ ctid, config: { description } }) => {
      const found = readMarker(description, ctid);
      if (found?.token === token && found.adopted) return undefined;
      if (found && found.token !== token)
        throw refuse(
          ExitCode.idInUse,
          `Container ${ctid} was just taken by ${describeOwner(found)}.`,
          "Adopt it in one place only.",
        );
      return commands.set(ctid, {
        description: withMarker(description, markerFor(spec, ctid, token), ownDescription(description)),
      });
    });
    container.token = token;
    const installation = new Installation(container, spec, memory);
    const work = { files, steps: spec.steps !== undefined };
    if (container.isRunning && installation.isDue(work)) await installation.run(work);
    if (container.isRunning) findings.captured = await capture(container, spec);
    findings.appVersion = await readAppVersion(container, spec);
    await handOver(container, undefined);
    memory.unfinished = container.isRunning ? [] : inside;
  } catch (thrown) {
    const error = toHelperError(thrown, "create");
    if (container.token === undefined) throw error;
    await handOverAfter(error, container, undefined);
    throw new Unfinished(error, token, state());
  }
  const differences = describeChanges(
    plan(spec, state()).map((change) => withOrigin(change, spec)),
    spec,
    state(),
  );
  if (differences)
    op.report.warn(
      `Adopted as it is. The program differs from it, and the next \`pulumi up\` applies that:\n${differences}`,
    );
  return state();
}

/** A file from install day may be the cause of a difference. */
function withOrigin(change: Change, { origins }: ContainerSpec): Change {
  const origin = isSetting(change.field) ? origins?.[change.field] : undefined;
  return origin === undefined || origin === "resource" ? change : { ...change, why: `${change.why}; from ${origin}` };
}

/** Drops the settings that live inside the container. They cannot be read back, so the next `up` must apply them. */
function withoutUnseen(state: ContainerState): ContainerState {
  const unseen = guestKeysAtCreation(state.settings);
  return {
    ...state,
    settings: Object.fromEntries(
      Object.entries(state.settings).filter(([key]) => !unseen.some((name) => name === key)),
    ),
  };
}

async function open(op: Operation, spec: ContainerSpec, all: Inventory): Promise<Container> {
  const { ctid = 0, os, unprivileged } = spec.settings;
  const entry = all.guests.get(ctid);
  if (entry?.type !== "lxc") {
    const found = entry
      ? `The ID ${ctid} belongs to ${describeGuest(all, entry)}.`
      : `There is no container ${ctid} to adopt.`;
    throw refuse(
      ExitCode.missingInput,
      found,
      "`helper-container discover` lists the containers. To make a new one, remove `adopt`.",
    );
  }
  const marker = readMarker(all.config(ctid).description, ctid);
  if (marker && !sameOwner(marker, op.owner)) {
    throw refuse(
      ExitCode.idInUse,
      `Container ${ctid} belongs to ${describeOwner(marker)}.`,
      "To rename a resource, use `aliases`. To hand a container over, drop it there with `pulumi state delete`, and delete the marker from its notes.",
    );
  }
  // `adopt` is the word to take a container once. One that has been adopted may be in another state by now.
  if (marker?.adopted) requireUnheld(op, marker, spec);
  const other = findMarked(op, all);
  if (other && other.ctid !== ctid) {
    throw refuse(
      ExitCode.idInUse,
      `Container ${other.ctid} has this resource's marker already.`,
      "Adopt that one, or delete the marker from its notes.",
    );
  }
  requireQuorum(all);
  const inventory = await op.cluster.inventory({ ctid, withRuntime: true });
  const container = new Container(op, inventory, await op.cluster.guest(inventory, ctid));
  const { ostype = "", template, unprivileged: actual } = container.guest.config.values;
  const mismatch = [
    isOn(template) && "a template",
    os !== undefined && ["debian", "ubuntu", "alpine"].includes(ostype) && os !== ostype && `${ostype}, not ${os}`,
    unprivileged !== undefined && unprivileged !== isOn(actual) && (unprivileged ? "privileged" : "unprivileged"),
  ].find(Boolean);
  if (mismatch)
    throw refuse(
      ExitCode.invalidInput,
      `Container ${ctid} is ${mismatch}, which no update can change.`,
      "Make the program agree with it.",
    );
  return container;
}
