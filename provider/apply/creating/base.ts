import { randomInt } from "node:crypto";
import { HelperError, Redactor, safeText } from "../../errors";
import { attachToJob, BASE_LOG, runBaseJob, type JobReport, type JobWatcher } from "../../install";
import { scratchNotes, secretsOf, type ContainerSpec } from "../../model";
import type { ActionOf, Situation } from "../../plan";
import { findBase } from "../../proxmox";
import type { Container } from "../container/container";
import { isFreeId } from "./claim-id";

/** From the top of the range, so that it is in no other container's way, and at random, so that two nodes differ. */
function scratchId({ op, inventory }: Container, avoid: readonly number[]): number | undefined {
  const { lower, upper } = inventory.idRange;
  const count = Math.min(1000, Math.ceil((upper - lower) / 4));
  const free = Array.from({ length: count }, (_, index) => upper - 1 - index).filter((id) =>
    isFreeId(op, inventory, avoid, id),
  );
  return free.length > 0 ? free[randomInt(free.length)] : undefined;
}

async function makeBase(
  container: Container,
  action: ActionOf<"prepareBase">,
  spec: ContainerSpec,
): Promise<Pick<JobReport, "base" | "tail">> {
  const { op } = container;
  const { node, template, base: kind, options, avoid } = action;
  const ctid = scratchId(container, avoid);
  if (ctid === undefined) return { tail: ["No ID is free for it."] };
  const order = {
    kind,
    template,
    ctid,
    options,
    notes: scratchNotes("base"),
    addressSeconds: op.session.patience.address,
  };
  const hidden = new Redactor(secretsOf(spec)).forms();
  const target = { shell: container.shellOn(node), logPath: BASE_LOG, seconds: op.secondsLeft("template") };
  let shown = "";
  const watcher: JobWatcher = {
    onProgress(task) {
      if (task !== shown) op.report.status(safeText(`preparing a base: ${(shown = task)}`));
    },
  };
  for (;;) {
    const report = await runBaseJob(order, spec.settings, hidden, target, watcher);
    if (report) return report;
    await attachToJob(target, watcher);
  }
}

/** The resources of one run share a base. One that could not be made is not tried again in this run. */
export async function prepareBase(
  container: Container,
  action: ActionOf<"prepareBase">,
  { desired }: Situation,
): Promise<string | undefined> {
  const { op } = container;
  const { node, template, base: kind, templates } = action;
  const make = async (): Promise<string | undefined> => {
    op.report.status("preparing a base");
    const { base, tail } = await makeBase(container, action, desired.spec).catch((error: unknown) => {
      if (error instanceof HelperError && error.phase !== "connect") return { base: undefined, tail: [error.problem] };
      throw error;
    });
    if (base !== undefined) return base;
    const why = [...tail.slice(-3), `Full log: ${BASE_LOG} on node ${node}`].join("\n");
    op.report.warn(
      safeText(
        `No base of ${template.replace(/.*\//, "")} could be prepared, so apps install the ordinary way.\n${why}`,
      ),
    );
    return undefined;
  };
  const { bases } = op.session;
  const name = `${node} ${template} ${kind.system}`;
  if (bases.has(name)) op.report.status("waiting for a base");
  else bases.set(name, Promise.resolve(findBase(templates, kind, Date.now() / 1000) ?? make()));
  return bases.get(name);
}
