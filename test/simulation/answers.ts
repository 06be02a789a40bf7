// What the cluster in memory tells the planner.
import type { Target } from "../../provider/apply";
import { ExitCode, HelperError } from "../../provider/errors";
import { addressesOf, withoutPrefix } from "../../provider/model";
import type { Question } from "../../provider/plan";
import { parseConfig, type NodeFacts } from "../../provider/proxmox";
import { HOST_FOLDER, STORAGES, type Cluster, type Container } from "./cluster";

const CONTENT = { dir: ["vztmpl"], nfs: ["backup"] };
const TEMPLATES = ["12", "13"].map((version) => ({
  volid: `local:vztmpl/debian-${version}-standard_${version}.1-1_amd64.tar.zst`,
}));

const factsOf = (cluster: Cluster, node: string): NodeFacts => ({
  ...{ node, version: "9.2", containerVersion: "6.1.10", architecture: "amd64", untaggedVnets: [], resolvers: [] },
  storages: Object.entries(STORAGES).map(([name, type]) => ({
    name,
    type,
    content: CONTENT[type] ?? ["rootdir"],
    active: true,
    isShared: type === "nfs",
    freeBytes: 2 ** 40,
  })),
  bridges: new Map([
    ["vmbr0", 1500],
    ["vmbr1", 1500],
  ]),
  gpuDevices: cluster.gpus(),
});

export function answer(
  { cluster, unstoredTokens }: { cluster: Cluster; unstoredTokens: Set<string> },
  container: Container | undefined,
  question: Question,
  { ctid = 0, token }: Target,
  urns: string[],
): unknown {
  switch (question.about) {
    case "guests":
      return cluster.inventory();
    case "surroundings":
      return { isUnderHa: false, names: cluster.surrounded.has(ctid) ? ["its firewall rules"] : [] };
    case "node":
      return factsOf(cluster, question.node);
    case "volumes":
      return [...cluster.volumes]
        .map(([key, { node, vmid, ctime }]) => ({ node, vmid, ctime, volid: key.slice(node.length + 1) }))
        .filter(({ node, volid }) => node === question.node && question.storages.includes(volid.split(":")[0]));
    case "files":
      return question.storage === "local" ? TEMPLATES : cluster.backups;
    case "backups":
      return cluster.backups.map(({ volid, vmid, label }) => ({ volid, vmid, notes: label }));
    case "archivedConfig": {
      const { notes, values, raw } = cluster.backups.find(({ volid }) => volid === question.volid)!;
      return { ...parseConfig([]), description: notes, values, current: values, raw };
    }
    case "lacks": {
      const missing = question.needs.paths.filter(({ path }) => path !== HOST_FOLDER && !cluster.devices.has(path));
      const details = { phase: "preflight" as const, remedy: "Create them on the node." };
      return missing.length > 0
        ? new HelperError(ExitCode.hardwareMissing, `The node lacks ${missing[0].path}`, details)
        : undefined;
    }
    case "unparsableLine": {
      const index = question.lines.findIndex(([, value]) => value === "many");
      return index < 0 ? undefined : index;
    }
    case "folders":
      return question.paths.map((path) => {
        const { volume, rest } = cluster.resolve(container!, path);
        return {
          kind: Object.keys(volume.contents.files).some((name) => name.startsWith(`${rest}/`)) ? "files" : "absent",
        };
      });
    case "freeAddress":
      return [...addressesOf(question.range)].filter((address) => !question.held.includes(withoutPrefix(address)))[
        question.skip
      ];
    case "wasKilledBeforeStored":
      return unstoredTokens.has(question.token);
    case "cutOffCreate":
      return urns.map((urn) => cluster.notedIds.get(`${question.ctid} ${urn}`)).find(Boolean);
    case "cutOffCommand": {
      const noted = cluster.notedCommands.get(`${ctid} ${token}`);
      return noted && { ...noted, isIdle: true };
    }
    case "zfsSnapshots":
      return question.volumes
        .flatMap((id) => Object.keys(cluster.volumes.get(`${container!.node} ${id}`)?.snapshots ?? {}))
        .filter((name) => name.startsWith("autosnap") || name in container!.snapshots);
    case "groups":
      return "video:x:44:\nrender:x:104:\n";
    case "hostFolder":
      return { uid: 1500, gid: 1500, isMappable: true };
    case "ownedFile":
    case "scripts":
      return undefined;
  }
}
