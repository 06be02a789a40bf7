// What provider/install/jobs/driver.sh does inside a container, and the app `moody` of test/fixtures/apps-misc.
import { HelperError } from "../../provider/errors";
import { stepFingerprints, type RecordChange } from "../../provider/install";
import { stepsOf, type ContainerSpec } from "../../provider/model";
import type { ActionOf, JobResult, Situation } from "../../provider/plan";
import { Refused, type Cluster, type Container, type System } from "./cluster";

export const FAILING_STEP = "exit 9";

/** The value of `patch` for which no package is pending. */
export const QUIET_PATCH = "quiet";

/** What apt has done. It lies among the settings, and so goes back with the root disk. */
export const packagesOf = (cluster: Cluster, container: Container) =>
  (cluster.system(container).settings.packages ?? {}) as { patch?: unknown; isHalfDone?: boolean; addons?: string[] };

export function recordOf(cluster: Cluster, container: Container) {
  const { record, settings } = cluster.system(container);
  return { addons: [], ...record, hasKeys: settings.sshAuthorizedKey !== undefined };
}

export function changeRecord(cluster: Cluster, container: Container, change: RecordChange) {
  const { record } = cluster.system(container);
  const updating = change.hasUpdatePassed ? undefined : record.updating;
  const system = change.system && { patch: change.system.patch ?? record.patch, patching: undefined };
  cluster.changeSystem(container, {
    record: { ...record, ...system, updating, stamps: { ...record.stamps, ...change.stamps } },
  });
}

export function readFiles(cluster: Cluster, container: Container, { files }: ContainerSpec) {
  const entries = Object.entries(files ?? {}).map(([path, { drift, ...file }]) => {
    const content = cluster.read(container, path)?.content;
    return [
      path,
      { ...file, drift: content === file.content ? undefined : content === undefined ? "missing" : "edited" },
    ];
  });
  return files && Object.fromEntries(entries);
}

/** The scripts of `capture` print the last step that has run. */
export const capture = (cluster: Cluster, container: Container, spec: ContainerSpec) =>
  Object.fromEntries(
    Object.keys(spec.capture ?? {}).map((name) => [name, cluster.system(container).steps.at(-1) ?? ""]),
  );

/** With `isHalf` it breaks off in the middle of its first task that is not safe to run twice, or else at its end. */
export function runJob(
  cluster: Cluster,
  container: Container,
  work: ActionOf<"runJob">["work"],
  { desired, memory }: Situation,
  isHalf: boolean,
): JobResult {
  const { spec } = desired;
  if (container.pid === undefined) throw new Refused("the container is not running");
  const now = () => cluster.system(container);
  const change = (part: Partial<System>) => cluster.changeSystem(container, part);
  const note = (facts: Partial<System["record"]>) => change({ record: { ...now().record, ...facts } });
  let installed = false;
  const failure = (failedTask: string) => ({
    installed,
    failedTask,
    error: new HelperError(9, `${failedTask} failed${isHalf ? ": an injected fault" : ""}`, {
      phase: "step",
      remedy: "Mend it.",
    }),
  });

  const { files: filesStamp, ...stamps } = work.stamps;
  change({
    settings: { ...now().settings, ...Object.fromEntries(work.guestKeys.map((key) => [key, spec.settings[key]])) },
  });
  note({ stamps: { ...now().record.stamps, ...stamps } });
  if (work.install && now().record.app !== "finished") {
    const { ifBegun, byHand, update } = work.install;
    if (now().record.app === "begun" && ifBegun === "stop") throw new Error("The installer was about to run twice.");
    if (now().record.app !== "begun" || ifBegun !== "accept") {
      note({ app: "begun", byHand });
      change({ installs: now().installs + 1 });
      if (isHalf || spec.env?.FAIL_INSTALL) return failure("installer");
    }
    change({ app: { update: spec.update, isBroken: false } });
    note({ app: "finished", update });
  }
  installed = work.install !== undefined;
  const packages = () => packagesOf(cluster, container);
  const apt = (facts: object) => change({ settings: { ...now().settings, packages: { ...packages(), ...facts } } });
  if (work.survey) {
    const isPending = packages().isHalfDone || (spec.patch !== QUIET_PATCH && spec.patch !== packages().patch);
    return isHalf ? failure("survey") : { pending: work.survey.upgrade ? undefined : Number(isPending) };
  }
  const system = work.upgrade ?? work.patch;
  if (system) {
    note({ patching: now().record.patching ?? system.patching });
    // /etc/os-release is among the first files to change.
    if (work.upgrade) note({ release: { os: "debian", version: work.upgrade.steps.at(-1)!.to } });
    apt({ isHalfDone: true });
    if (isHalf) return failure("updater_of_system_0");
    apt({ isHalfDone: false, patch: spec.patch });
  }
  if (work.update) {
    note({ updating: now().record.updating ?? work.update.updating });
    if (now().record.update !== work.update.fingerprint) {
      const isBroken = isHalf || Boolean(spec.app && spec.env?.FAIL_UPDATE);
      if (spec.app) change({ app: { update: isBroken ? now().app?.update : spec.update, isBroken } });
      if (isBroken) return failure("updater");
      note({ update: work.update.fingerprint });
    }
  }
  for (const name of work.addons ?? []) {
    if (now().record.addons?.includes(name)) continue;
    if (isHalf) return failure("addon_0");
    apt({ addons: [...(packages().addons ?? []), name] });
    note({ addons: [...(now().record.addons ?? []), name] });
  }
  for (const path of work.files) cluster.write(container, path, spec.files![path].content);
  if (filesStamp) note({ stamps: { ...now().record.stamps, files: filesStamp } });
  const chain = work.steps ? stepFingerprints(memory.token, stepsOf(spec)) : [];
  for (const [index, fingerprint] of chain.entries()) {
    if (now().record.steps[index] === fingerprint) continue;
    note({ steps: chain.slice(0, index) });
    const { run } = stepsOf(spec)[index];
    if (isHalf || run === FAILING_STEP) return failure(`step_${index}`);
    change({ steps: [...now().steps, run] });
    note({ steps: chain.slice(0, index + 1) });
  }
  if (work.steps) note({ steps: chain });
  return isHalf ? failure("files") : { installed };
}

export function unpackTemplate(cluster: Cluster, container: Container, template: string | undefined): void {
  const version = /debian-(\d+)/.exec(template ?? "")?.[1];
  const { record } = cluster.system(container);
  if (version) cluster.changeSystem(container, { record: { ...record, release: { os: "debian", version } } });
}
