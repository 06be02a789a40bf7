import { ExitCode, HelperError } from "../errors";
import { fieldsOf, type ContainerSpec, type Memory, type NodeChoices } from "../model";
import { chooseStorage, newestTemplate, requireQuorum, type Inventory } from "../proxmox";
import type { Operation } from "./operation";
import { preflight, type PreflightRequest } from "./preflight";

/** All that `pct create` needs to know of the node. */
export interface Blueprint {
  node: string;
  template: string;
  choices: NodeChoices;
  /** IDs that a volume is named after. A new container would own such a volume, and delete it with itself. */
  leftoverIds: Set<number | undefined>;
}

/** Checks everything that `pct create` will need, and fetches the template if the node lacks it. */
export async function prepareBlueprint(
  op: Operation,
  inventory: Inventory,
  node: string,
  spec: ContainerSpec,
  memory: Memory,
  predecessor?: Pick<PreflightRequest, "guest" | "isReplaced">,
): Promise<Blueprint> {
  op.report.status("checking the node");
  const { os = "", version = "", containerStorage, templateStorage } = spec.settings;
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
  const templates = chooseStorage(facts, "vztmpl", templateStorage);
  const [choices, content] = await Promise.all([
    preflight(op, { inventory, node, spec, fields: fieldsOf(spec), memory, storage, ...predecessor }),
    op.cluster.content(inventory, node, [storage, templates]),
  ]);

  const wish = { os, version, architecture };
  let template = newestTemplate(
    content.map(({ volid }) => volid).filter((id) => id.startsWith(`${templates}:`)),
    wish,
  );
  if (template === undefined) {
    op.report.status(`downloading the template of ${os} ${version}`);
    template = await op.cluster.download(inventory, node, templates, wish);
  }
  return { node, template, choices, leftoverIds: new Set(content.map(({ vmid }) => vmid)) };
}
