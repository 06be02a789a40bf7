import { ExitCode, HelperError } from "../errors";
import { fieldsOf, type ContainerSpec, type Memory, type NodeChoices } from "../model";
import {
  backupStorageProblem,
  chooseStorage,
  newestTemplate,
  parseVolume,
  requireQuorum,
  usableStorages,
} from "../proxmox";
import type { Inventory, StoredItem } from "../proxmox";
import type { Operation } from "./operation";
import { preflight, type PreflightRequest } from "./preflight";

/** All that `pct create` needs to know of the node. */
export interface Blueprint {
  node: string;
  template: string;
  /** The volume IDs of all templates that were seen. */
  templates: string[];
  choices: NodeChoices;
  /** IDs that a volume or a backup is named after. */
  leftoverIds: Set<number | undefined>;
}

/** Checks everything that `pct create` will need, and fetches the template if the node lacks it. */
export async function prepareBlueprint(
  op: Operation,
  inventory: Inventory,
  node: string,
  spec: ContainerSpec,
  memory: Memory,
  predecessor?: Pick<PreflightRequest, "guest" | "gets">,
): Promise<Blueprint> {
  op.report.status("checking the node");
  const { os = "", version = "", containerStorage } = spec.settings;
  const [, namedStorage, file] = /^(?:(.*):vztmpl\/)?(.+)$/.exec(spec.template ?? "") ?? [];
  const templateStorage = namedStorage ?? spec.settings.templateStorage;
  requireQuorum(inventory);
  const facts = await op.cluster.facts(inventory, node);
  const { architecture } = facts;
  if (architecture !== "amd64" && spec.__helper.app && !(architecture === "arm64" && spec.__helper.app.arm64)) {
    throw new HelperError(
      ExitCode.architecture,
      `The app ${spec.app} does not support ${architecture}, which node ${node} is.`,
      { phase: "preflight" },
    );
  }
  const storage = chooseStorage(facts, "rootdir", containerStorage ?? memory.actual.containerStorage);
  const offered = usableStorages(facts, "vztmpl").map(({ name }) => name);
  // Which of several is to take a download matters only if none of them has the template.
  const first =
    templateStorage === undefined && offered.length > 1
      ? (offered.find((name) => name === "local") ?? offered[0] ?? "")
      : chooseStorage(facts, "vztmpl", templateStorage);
  const [choices, ...listings] = await Promise.all([
    preflight(op, { inventory, node, spec, fields: fieldsOf(spec), memory, storage, ...predecessor }),
    op.cluster.content(inventory, node, [storage]),
    first === storage ? [] : op.cluster.templateStorage(inventory, facts, first),
  ]);
  const content = listings.flat();

  const wish = { os, version, architecture, file };
  const newestOn = (items: StoredItem[], storages: string[]): string | undefined =>
    newestTemplate(
      items.map(({ volid }) => volid).filter((id) => storages.includes(parseVolume(id).storage ?? "")),
      wish,
    );
  const others = templateStorage === undefined ? offered.filter((name) => name !== first) : [];
  let template = newestOn(content, [first]);
  if (template === undefined && others.length > 0) {
    content.push(...(await op.cluster.content(inventory, node, others)));
    template = newestOn(content, others);
  }
  if (template === undefined) {
    op.report.status(`downloading the template ${file ?? `of ${os} ${version}`}`);
    template = await op.cluster.download(inventory, node, chooseStorage(facts, "vztmpl", templateStorage), wish);
  }
  const backups = spec.backupTo === undefined ? undefined : backupStorageProblem(facts, spec.backupTo, "backupTo");
  if (backups && !predecessor)
    op.report.warn(`${backups.problem} Until that is mended, this container cannot be deleted or replaced.`);
  const templates = content.map(({ volid }) => volid).filter((id) => id.includes(":vztmpl/"));
  return { node, template, templates, choices, leftoverIds: new Set(content.map(({ vmid }) => vmid)) };
}
