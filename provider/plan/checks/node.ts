import { ExitCode } from "../../errors";
import { hostNeeds } from "../../install";
import { inRange, isRange, isSecret, parseLine, type NodeChoices } from "../../model";
import { parseProperties, requireBridge, requireContainerVersion } from "../../proxmox";
import type { NodeFacts, NodeNeeds } from "../../proxmox";
import { ask, factsOf, refusal, type Situation } from "../situation";
import { pickAddress, requireFreeAddress } from "./addresses";
import { chooseFolderOwners } from "./id-maps";
import type { Checked, NodeCheck } from "./node-check";
import { checkBorrowedVolumes, checkVolumes } from "./volumes";

/** Debian's `video` group; corrected once the container runs and can be asked. */
const DEFAULT_GPU_GROUP = 44;

/** Finds what would fail before anything is changed, and settles what the spec leaves open. */
export function checkNode(s: Situation, check: NodeCheck): Checked<{ choices: NodeChoices }> {
  const { node, spec, fields, memory, storage } = check;
  const facts = factsOf(s, node);
  checkNetworks(s, facts, check);
  checkPool(s, check);
  checkDevices(facts, check);
  checkLxcLines(s, check);
  const { volumes, warnings } = checkVolumes(s, facts, check);
  requireOnNode(s, node, needsOnNode(check));
  checkBorrowedVolumes(s, facts, check);
  const { folderOwners, warnings: ofOwners } = chooseFolderOwners(s, facts, check);

  const gpu = Object.fromEntries((spec.settings.gpu ? facts.gpuDevices : []).map((path) => [path, DEFAULT_GPU_GROUP]));
  const { net = "", gateway } = spec.settings;
  const current = parseProperties((check.guest?.config ?? check.archived)?.values.net0).ip;
  const needsAddress = fields.includes("net") && isRange(net) && !inRange(current, net);
  const address = needsAddress ? pickAddress(s, node, net, gateway) : current;
  const choices = { storage, address, volumes, folderOwners, gpu, formerGpu: memory.gpuDevices };
  return { choices, warnings: [...warnings, ...ofOwners] };
}

export function requireOnNode(s: Situation, node: string, needs: NodeNeeds): void {
  const lack = needs.paths.length > 0 || needs.sysctl ? ask(s, { about: "lacks", node, needs }) : undefined;
  if (lack) throw lack;
}

function checkNetworks(s: Situation, facts: NodeFacts, { spec, fields, guest }: NodeCheck): void {
  const { sdnVnet, brg, mtu, net, vlan } = spec.settings;
  const bridge = sdnVnet ?? brg ?? parseProperties(guest?.config.values.net0).bridge;
  const changes = (...keys: string[]): boolean => keys.some((key) => fields.includes(key));
  if (bridge !== undefined && changes("brg", "sdnVnet", "mtu", "vlan", "node")) requireBridge(facts, bridge, mtu, vlan);
  if (changes("net")) requireFreeAddress(s, { ip: net, bridge, tag: vlan?.toString() });
  for (const [name, network] of Object.entries(spec.networks ?? {})) {
    if (!changes(`networks:${name}`, "node")) continue;
    requireBridge(facts, network.bridge, network.mtu, network.vlan);
    requireFreeAddress(s, { ip: network.ip, bridge: network.bridge, tag: network.vlan?.toString() });
  }
}

function checkDevices(facts: NodeFacts, { spec, fields }: NodeCheck): void {
  const changes = (field: string): boolean => fields.includes(field) || fields.includes("node");
  if (spec.settings.gpu && changes("gpu") && facts.gpuDevices.length > 0)
    requireContainerVersion(facts, "5.0.7", "`gpu`");
  for (const [path, { readOnly }] of Object.entries(spec.devices ?? {})) {
    if (changes(`devices:${path}`))
      requireContainerVersion(facts, readOnly ? "5.2.0" : "5.0.7", `The ${readOnly ? "read-only " : ""}device ${path}`);
  }
}

function checkLxcLines(s: Situation, { node, spec: { lxc = [], __helper }, fields }: NodeCheck): void {
  if (lxc.length === 0 || !(fields.includes("lxc") || fields.includes("node"))) return;
  const index = ask(s, { about: "unparsableLine", node, lines: lxc.map(parseLine) });
  if (index === undefined) return;
  const line = isSecret(__helper, "lxc") ? `Line ${index + 1}` : `The line "${lxc[index]}"`;
  throw refusal(
    ExitCode.invalidInput,
    `${line} of \`lxc\` is not one that LXC on node ${node} can read.`,
    "Correct its value; `man lxc.container.conf` on the node says what it may be. Nothing was changed.",
  );
}

function checkPool(s: Situation, { spec: { pool }, fields }: NodeCheck): void {
  const { pools } = s.observed.inventory;
  if (pool === undefined || !fields.includes("pool") || pools.has(pool)) return;
  const remedy = `Create it under Datacenter > Permissions > Pools, or name one that exists: ${[...pools.keys()].join(", ") || "none"}.`;
  throw refusal(ExitCode.invalidInput, `There is no pool "${pool}".`, remedy);
}

function needsOnNode({ spec, fields, memory }: NodeCheck): NodeNeeds {
  const changes = (field: string): boolean => fields.includes(field) || fields.includes("node");
  const { tun, postInstall } = spec.settings;
  const mounts = Object.entries(spec.mounts ?? {}).filter(([path]) => changes(`mounts:${path}`));
  const devices = Object.keys(spec.devices ?? {}).filter((path) => changes(`devices:${path}`));
  return {
    paths: [
      ...mounts.flatMap(([path, { hostPath }]) =>
        hostPath ? [{ path: hostPath, purpose: `to be mounted at ${path}`, kind: "folder" as const }] : [],
      ),
      ...devices.map((path) => ({ path, purpose: "in `devices`", kind: "device" as const })),
      ...(tun && changes("tun") ? [{ path: "/dev/net/tun", purpose: "for `tun`" }] : []),
      ...(postInstall && !memory.ready ? [{ path: postInstall, purpose: "for `postInstall`" }] : []),
    ],
    sysctl: spec.app === undefined || memory.ready ? undefined : hostNeeds(spec.app).sysctl,
  };
}
