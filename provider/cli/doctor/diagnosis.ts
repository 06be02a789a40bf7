import { ExitCode, HelperError, toHelperError } from "../../errors";
import { chooseStorage, Cluster, GIB, requireBridge, requireQuorum, usableStorages } from "../../proxmox";
import type { Inventory, NodeFacts, StorageUse } from "../../proxmox";
import type { Settings } from "../../settings";
import { findProjectDir } from "../../settings/project-dir";
import { addressOf, command, connect, isHostKeyRefusal, type ConnectionSettings, type Shell } from "../../ssh";
import { checkPin, type PinCheck } from "../catalog/pin-check";
import { defaultSettings } from "../default-settings";
import { settingsFromOptions, stackConfigFor, type ConnectionOptions } from "../node-connection";
import { checkBackups } from "./backups";
import { CHECKS, type Check, type CheckName } from "./checks";
import { checkLeftovers } from "./leftovers";

class Findings {
  readonly #found = new Map<CheckName, Check>();

  add(check: Check): void {
    this.#found.set(check.name, check);
  }

  pass(name: CheckName, detail: string): void {
    this.add({ name, status: "ok", detail });
  }

  fail(
    name: CheckName,
    thrown: unknown,
    { fix, status = "error" }: { fix?: string; status?: Check["status"] } = {},
  ): void {
    const { code, problem, logTail = [], remedy = "" } = toHelperError(thrown, "preflight");
    const fullRemedy = fix === undefined ? remedy : `${remedy}\n  ${fix}`;
    const commands = [...fullRemedy.matchAll(/^ +(pulumi config set .*)$/gm)].map(([, line = ""]) => line);
    const detail = [problem, ...logTail.slice(-3)].join("\n");
    this.#found.set(name, { name, status, detail, code, remedy: fullRemedy, fix: commands });
  }

  /** Runs one check. Its result, if it passed. */
  async check<T>(
    name: CheckName,
    run: () => T | Promise<T>,
    describe: (result: T) => string,
    fix?: string,
  ): Promise<T | undefined> {
    try {
      const result = await run();
      this.pass(name, describe(result));
      return result;
    } catch (thrown) {
      this.fail(name, thrown, { fix });
      return undefined;
    }
  }

  list(): Check[] {
    return CHECKS.map((name) => this.#found.get(name) ?? { name, status: "skipped" });
  }
}

function failedStage(error: HelperError): CheckName {
  if (isHostKeyRefusal(error)) return "host-key";
  if (error.code === ExitCode.invalidInput) return "config";
  if (error.code === ExitCode.loginRefused) return "login";
  return error.code === ExitCode.notRoot || error.code === ExitCode.badReply ? "rights" : "connection";
}

/** One command proves the whole way; its failure tells how far it got. */
async function checkAccess(findings: Findings, shell: Shell, settings: ConnectionSettings): Promise<boolean> {
  const error = await shell.run("true", { label: "log in", timeoutSeconds: 60 }).then(
    () => undefined,
    (thrown: unknown) => toHelperError(thrown, "connect"),
  );
  const stages: [CheckName, string][] = [
    ["connection", [...settings.jumps, settings].map(addressOf).join(" > ")],
    ["host-key", settings.hostKey === undefined ? "is in known_hosts" : "is the one given"],
    ["login", `as ${settings.user}`],
    ["rights", settings.user === "root" ? "root" : "root, through sudo"],
  ];
  // Behind a bastion, a failure may be the bastion's and prove nothing about the node.
  const reached = !error ? Infinity : settings.jumps.length > 0 ? 0 : CHECKS.indexOf(failedStage(error));
  for (const [name, detail] of stages) if (CHECKS.indexOf(name) < reached) findings.pass(name, detail);
  if (error) findings.fail(failedStage(error), error);
  return error === undefined;
}

async function checkOtherNodes(findings: Findings, cluster: Cluster, inventory: Inventory): Promise<void> {
  const reach = async ({ name }: { name: string }): Promise<unknown> =>
    cluster.shell(inventory, name).run("true", { label: "log in", timeoutSeconds: 60 });
  const others = inventory.members.filter(({ name }) => name !== inventory.localNode);
  const results = await Promise.allSettled(others.map(reach));
  const errors = results.flatMap((result) => ("reason" in result ? toHelperError(result.reason, "connect") : []));
  if (errors[0] === undefined) return findings.pass("nodes", inventory.members.map(({ name }) => name).join(", "));
  // Only containers on those nodes are affected.
  const problem = errors.map((error) => error.problem).join("\n");
  findings.fail("nodes", errors[0].with({ problem }), { status: "warning" });
}

const setVar = (key: string, value: string | undefined): string | undefined =>
  value && command("pulumi", "config", "set", "--path", `helper:vars.${key}`, value);

async function checkResources(findings: Findings, facts: NodeFacts, settings: Settings): Promise<void> {
  const storage = (name: CheckName, use: StorageUse, key: "containerStorage" | "templateStorage", gib = 0) => {
    const usable = usableStorages(facts, use).sort((a, b) => b.freeBytes - a.freeBytes);
    const names = usable.map((candidate) => candidate.name);
    const choose = (): string => chooseStorage(facts, use, settings[key], gib);
    const roomiest = usable.find(({ freeBytes }) => freeBytes >= gib * GIB);
    return findings.check(name, choose, (chosen) => among(chosen, names), setVar(key, roomiest?.name));
  };
  await storage("container-storage", "rootdir", "containerStorage", settings.disk);
  await storage("template-storage", "vztmpl", "templateStorage");

  const bridges = [...facts.bridges.keys()];
  const bridge = settings.sdnVnet ?? settings.brg;
  const fix = bridges.includes(bridge) ? undefined : setVar(settings.sdnVnet ? "sdnVnet" : "brg", bridges[0]);
  await findings.check(
    "bridge",
    () => requireBridge(facts, bridge, settings.mtu),
    () => among(bridge, bridges),
    fix,
  );
  checkResolver(findings, facts, settings);
}

/** Tailscale's resolver, and loopback: they answer on the node itself, and not in a container. */
const NODE_ONLY_RESOLVER = /^(100\.100\.100\.100|fd7a:115c:a1e0::53|127\..*|::1)$/;

function checkResolver(findings: Findings, { node, resolvers }: NodeFacts, { ns }: Settings): void {
  const unreachable = ns ? [] : resolvers.filter((server) => NODE_ONLY_RESOLVER.test(server));
  if (unreachable.length === 0) return findings.pass("resolver", (ns ?? resolvers).join(", ") || "none but DHCP's");
  const problem = `Containers inherit the DNS server ${unreachable.join(", ")} from node ${node}, and cannot reach it.`;
  const remedy = "Set `ns` to one that they can, such as your router: pulumi config set --path helper:vars.ns ADDRESS";
  findings.fail("resolver", new HelperError(ExitCode.network, problem, { phase: "preflight", remedy }), {
    status: "warning",
  });
}

function among(chosen: string, all: string[]): string {
  const others = all.filter((name) => name !== chosen);
  return others.length === 0 ? chosen : `${chosen} (also usable: ${others.join(", ")})`;
}

async function checkCluster(findings: Findings, cluster: Cluster, config: Record<string, string>): Promise<void> {
  const inventory = await findings.check(
    "proxmox",
    () => cluster.inventory(),
    ({ localNode }) => `node ${localNode}`,
  );
  if (!inventory) return;
  const quorum = inventory.members.length > 1 ? "the cluster has it" : "a single node needs none";
  await findings.check(
    "quorum",
    () => requireQuorum(inventory),
    () => quorum,
  );
  await checkOtherNodes(findings, cluster, inventory);

  const node = config["helper:node"] || inventory.localNode;
  const isMember = inventory.members.some(({ name }) => name === node);
  const facts = await findings.check(
    "version",
    () => cluster.facts(inventory, node),
    ({ version, architecture }) => `Proxmox VE ${version} (${architecture}) on ${node}`,
    isMember ? undefined : command("pulumi", "config", "set", "helper:node", inventory.localNode),
  );
  const settings = await findings.check(
    "settings",
    () => defaultSettings(config),
    () => "the defaults are valid",
  );
  if (facts && settings) await checkResources(findings, facts, settings);
  if (facts) findings.add(checkBackups(facts, config));
  findings.add(await checkLeftovers(cluster, inventory));
}

/** Walks the way that `pulumi up` would take, changing nothing. */
export async function diagnose(options: ConnectionOptions): Promise<{ checks: Check[]; pin: PinCheck }> {
  const findings = new Findings();
  const read = async () => {
    const config = await stackConfigFor(options);
    return { config, settings: settingsFromOptions(options, config) };
  };
  const given = await findings.check("config", read, ({ settings }) => `${settings.user}@${addressOf(settings)}`);
  if (given) {
    const connection = connect(given.settings);
    try {
      const hasAccess = await checkAccess(findings, connection, given.settings);
      if (hasAccess) await checkCluster(findings, new Cluster(connection), given.config);
    } finally {
      connection.close();
    }
  }
  return { checks: findings.list(), pin: checkPin(given?.config["helper:source"], findProjectDir()) };
}
