import { randomInt } from "node:crypto";
import { HelperError, Redactor, safeText } from "../errors";
import { attachToJob, BASE_LOG, baseKey, canHaveBase, fingerprint, runBaseJob } from "../install";
import type { JobReport, JobWatcher } from "../install";
import { scratchNotes, secretsOf, type ContainerSpec } from "../model";
import { createOptions } from "../plan";
import { findBase, parseVolume, type BaseKind, type Inventory } from "../proxmox";
import type { Blueprint } from "./blueprint";
import { isFreeId } from "./claim-id";
import type { Operation } from "./operation";

const SCRATCH_GIB = 4;
const NETWORK_OPTIONS = ["net0", "nameserver", "searchdomain"];

/** From the top of the range, so that it is in no other container's way, and at random, so that two nodes differ. */
function scratchId(op: Operation, inventory: Inventory, { leftoverIds }: Blueprint): number | undefined {
  const { lower, upper } = inventory.idRange;
  const count = Math.min(1000, Math.ceil((upper - lower) / 4));
  const free = Array.from({ length: count }, (_, index) => upper - 1 - index).filter((id) =>
    isFreeId(op, inventory, leftoverIds, id),
  );
  return free.length > 0 ? free[randomInt(free.length)] : undefined;
}

/** The scratch container takes the place in the network of the app that waits for it. */
async function prepareBase(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  blueprint: Blueprint,
  kind: BaseKind,
): Promise<Pick<JobReport, "base" | "tail">> {
  const { node, template, choices } = blueprint;
  const ctid = scratchId(op, inventory, blueprint);
  if (ctid === undefined) return { tail: ["No ID is free for it."] };
  const network = Object.entries(createOptions(spec, choices)).filter(([key]) => NETWORK_OPTIONS.includes(key));
  const options = {
    ...Object.fromEntries(network),
    ...{ hostname: "helper-container-base", unprivileged: "1", features: "nesting=1,keyctl=1", memory: "1024" },
    rootfs: `${choices.storage}:${SCRATCH_GIB}`,
  };
  const order = {
    kind,
    template,
    ctid,
    options,
    notes: scratchNotes("base"),
    addressSeconds: op.session.patience.address,
  };
  const hidden = new Redactor(secretsOf(spec)).forms();
  const target = { shell: op.cluster.shell(inventory, node), logPath: BASE_LOG, seconds: op.secondsLeft("template") };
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

/** Under `helper:reuseBase`, the prepared template for an app's new container. Nothing where there can be none. */
export function baseFor(
  op: Operation,
  inventory: Inventory,
  spec: ContainerSpec,
  blueprint: Blueprint,
): Promise<string | undefined> | undefined {
  const { os, version } = spec.settings;
  if (!op.session.options.reuseBase || spec.app === undefined || !canHaveBase(os)) return undefined;
  const { node, template, templates } = blueprint;
  const file = template.replace(/.*\//, "");
  const architecture = /_([a-z0-9]+)\.tar/.exec(file)?.[1] ?? "";
  const kind = {
    storage: parseVolume(template).storage ?? "",
    // A template that the program names has a base of its own, beside that of the newest.
    system:
      spec.template === undefined
        ? `${os}${version}${architecture}`.replace(/[^\w.]/g, "")
        : fingerprint(file).slice(0, 12),
    key: baseKey(file),
  };
  const make = async (): Promise<string | undefined> => {
    op.report.status("preparing a base");
    const { base, tail } = await prepareBase(op, inventory, spec, blueprint, kind).catch((error: unknown) => {
      if (error instanceof HelperError && error.phase !== "connect") return { base: undefined, tail: [error.problem] };
      throw error;
    });
    if (base !== undefined) return base;
    const why = [...tail.slice(-3), `Full log: ${BASE_LOG} on node ${node}`].join("\n");
    op.report.warn(safeText(`No base of ${file} could be prepared, so apps install the ordinary way.\n${why}`));
    return undefined;
  };
  const { bases } = op.session;
  const name = `${node} ${template} ${kind.system}`;
  if (bases.has(name)) op.report.status("waiting for a base");
  else bases.set(name, Promise.resolve(findBase(templates, kind, Date.now() / 1000) ?? make()));
  return bases.get(name);
}
