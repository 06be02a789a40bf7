import { ExitCode } from "../../errors";
import { fieldsOf, type ContainerSpec, type Memory } from "../../model";
import { backupStorageProblem, chooseStorage, describeGuest, newestTemplate, parseVolume } from "../../proxmox";
import { requireQuorum, usableStorages, type Inventory, type StoredItem } from "../../proxmox";
import type { Action, Creation } from "../actions";
import { checkNode } from "../checks/node";
import { type NodeCheck } from "../checks/node-check";
import { requireBackupStorage } from "../config/backup-job";
import { halfMadeAdvice, isHalfMade } from "../finding/locate";
import { ask, factsOf, last, refusal, tell, type Situation } from "../situation";

export function requireFreeId(inventory: Inventory, ctid: number | undefined): void {
  const entry = ctid === undefined ? undefined : inventory.guests.get(ctid);
  if (!entry) return;
  if (isHalfMade(inventory, entry.id))
    throw refusal(
      ExitCode.idInUse,
      `The ID ${ctid} belongs to a container that is being made.`,
      halfMadeAdvice(entry.id, entry.node),
    );
  const adoption = entry.type === "lxc" ? " To take that container over, set `adopt: true`." : "";
  const problem = `The ID ${ctid} belongs to ${describeGuest(inventory, entry)}.`;
  throw refusal(ExitCode.idInUse, problem, `Choose another \`ctid\`, or leave it out.${adoption}`);
}

/** The IDs that these are named after, and those with backups on `backupTo`: a job would prune them as a new guest's. */
export function takenIds(s: Situation, node: string, items: readonly StoredItem[]): number[] {
  const { backupTo: storage } = s.desired.successor ?? s.desired.spec;
  const isUsable = storage !== undefined && !backupStorageProblem(factsOf(s, node), storage, "backupTo");
  const backups = isUsable ? ask(s, { about: "files", node, storage }) : [];
  return [...new Set([...items, ...backups].flatMap(({ vmid }) => vmid ?? []))];
}

/** Retention goes by the ID alone, so the job takes an earlier guest's backups for this container's. */
function pruningWarnings(s: Situation, node: string, spec: ContainerSpec): string[] {
  const { backupSchedule, backupTo: storage = "", settings } = spec;
  if (!backupSchedule || settings.ctid === undefined || s.desired.replacedId === settings.ctid) return [];
  const hasBackups = ask(s, { about: "files", node, storage }).some(
    ({ vmid, volid }) => vmid === settings.ctid && /:(backup|dump)\//.test(volid),
  );
  const words = `Storage ${storage} has backups of an earlier guest ${settings.ctid}, which this container's backup job will prune like its own. Protect in Proxmox those that must stay.`;
  return hasBackups ? [words] : [];
}

/** Checks everything that `pct create` will need, and fetches the template if the node lacks it. */
export function planFromTemplate(
  s: Situation,
  node: string,
  spec: ContainerSpec,
  memory: Memory,
  predecessor?: Pick<NodeCheck, "guest" | "gets">,
): Action {
  const { os = "", version = "", containerStorage } = spec.settings;
  const [, namedStorage, file] = /^(?:(.*):vztmpl\/)?(.+)$/.exec(spec.template ?? "") ?? [];
  const templateStorage = namedStorage ?? spec.settings.templateStorage;
  requireQuorum(s.observed.inventory);
  const facts = factsOf(s, node);
  const { architecture } = facts;
  if (architecture !== "amd64" && spec.__helper.app && !(architecture === "arm64" && spec.__helper.app.arm64))
    throw refusal(
      ExitCode.architecture,
      `The app ${spec.app} does not support ${architecture}, which node ${node} is.`,
      "",
    );
  requireBackupStorage(s, node, spec);
  const storage = chooseStorage(facts, "rootdir", containerStorage ?? memory.actual.containerStorage);
  const offered = usableStorages(facts, "vztmpl").map(({ name }) => name);
  // Which of several is to take a download matters only if none of them has the template.
  const first =
    templateStorage === undefined && offered.length > 1
      ? (offered.find((name) => name === "local") ?? offered[0] ?? "")
      : chooseStorage(facts, "vztmpl", templateStorage);
  const onStorage = ask(s, { about: "volumes", node, storages: [storage] });
  const onFirst = first === storage ? [] : ask(s, { about: "files", node, storage: first });
  const wish = { os, version, architecture, file };
  const newestOn = (items: StoredItem[], storages: string[]): string | undefined =>
    newestTemplate(
      items.map(({ volid }) => volid).filter((id) => storages.includes(parseVolume(id).storage ?? "")),
      wish,
    );
  const near = newestOn([...onStorage, ...onFirst], [first]);
  const others = near === undefined && templateStorage === undefined ? offered.filter((name) => name !== first) : [];
  const onOthers = others.length > 0 ? ask(s, { about: "volumes", node, storages: others }) : [];
  const content = [...onStorage, ...onFirst, ...onOthers];
  const template = near ?? newestOn(onOthers, others) ?? last(s, "downloadTemplate")?.result;
  const avoid = takenIds(s, node, content);

  // An address that is picked is kept from others. So that waits for the download, after which it would be picked again.
  const fields = fieldsOf(spec).filter((field) => template !== undefined || field !== "net");
  const { choices, warnings } = checkNode(s, { node, spec, fields, memory, storage, ...predecessor });
  if (template === undefined)
    return { kind: "downloadTemplate", node, storage: chooseStorage(facts, "vztmpl", templateStorage), wish };
  const backups =
    spec.backupTo === undefined || predecessor ? undefined : backupStorageProblem(facts, spec.backupTo, "backupTo");
  const ofBackups = backups
    ? [`${backups.problem} Until that is mended, this container cannot be deleted or replaced.`]
    : predecessor
      ? []
      : pruningWarnings(s, node, spec);
  const templates = content.map(({ volid }) => volid).filter((id) => id.includes(":vztmpl/"));
  const creation: Creation = { node, source: { template }, id: { avoid }, choices, templates };
  return tell(s, "warn", ...warnings, ...ofBackups) ?? { kind: "planCreation", creation };
}
