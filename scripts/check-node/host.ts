// The check's own view of the node, beside Pulumi: what is there before, and what must go afterwards.
import { randomBytes } from "node:crypto";
import { posix } from "node:path";
import { logPaths } from "../../provider/install";
import { readMarker } from "../../provider/model";
import * as proxmox from "../../provider/proxmox";
import { command, type Shell } from "../../provider/ssh";
import { NAME, type Options } from "./options";

export const PROJECT = "helper-container-check";
/** Of the root disk at its largest, and the volume. */
export const DISK_GIB = 4;

export class Host {
  /** Random, so that no container but this run's can have its marker. */
  readonly stack = `run-${randomBytes(6).toString("hex")}`;
  private readonly log = logPaths({ project: PROJECT, stack: this.stack, resource: NAME }).build;
  readonly logFolder = posix.dirname(posix.dirname(this.log));
  private readonly ids = new Set<number>();
  private contentBefore: string[] = [];

  private constructor(
    private readonly cluster: proxmox.Cluster,
    private readonly shell: Shell,
    readonly facts: proxmox.NodeFacts,
    readonly storage: string,
    readonly templateStorage: string,
  ) {}

  /** Changes nothing. Throws if the container could not be made there. */
  static async survey(entry: Shell, { node, settings }: Options): Promise<Host> {
    const cluster = new proxmox.Cluster(entry);
    const inventory = await cluster.inventory();
    const facts = await cluster.facts(inventory, node ?? inventory.localNode);
    proxmox.requireQuorum(inventory);
    proxmox.requireBridge(facts, settings.brg);
    const host = new Host(
      cluster,
      cluster.shell(inventory, facts.node),
      facts,
      proxmox.chooseStorage(facts, "rootdir", settings.containerStorage, DISK_GIB),
      proxmox.chooseStorage(facts, "vztmpl", settings.templateStorage),
    );
    host.contentBefore = (await host.content()).map(({ volid }) => volid);
    return host;
  }

  /** Gives its output, and throws if it fails. */
  async run(script: string): Promise<string> {
    const { status, stdout, stderr } = await this.shell.run(script, { label: script });
    if (status !== 0) throw new Error(`\`${script}\` ended with status ${status}: ${stdout}${stderr}`);
    return stdout.trim();
  }

  /** This run's container, found by its marker, so also when Pulumi's state lacks it. */
  async container(): Promise<{ ctid: number; token: string; values: proxmox.ConfigValues } | undefined> {
    const inventory = await this.cluster.inventory();
    for (const ctid of inventory.guests.keys()) {
      const { description, values } = inventory.config(ctid);
      const marker = readMarker(description, ctid);
      if (marker?.project !== PROJECT || marker.stack !== this.stack) continue;
      this.ids.add(ctid);
      return { ctid, token: marker.token, values };
    }
    return undefined;
  }

  /** Runs a command on this run's container, unless its ID has changed hands. */
  async change(make: (ctid: number) => proxmox.NodeCommand): Promise<void> {
    const container = await this.container();
    if (!container) return;
    const guarded = proxmox.commands.onlyIfMarked(container.ctid, container.token, make(container.ctid));
    const outcome = await proxmox.runCommand(this.shell, this.log, guarded);
    if (outcome.failure) throw outcome.toError();
  }

  /** The volumes of this run's container, and the templates, that were not there before. */
  async additions(): Promise<{ volumes: string[]; templates: string[] }> {
    const added = (await this.content()).filter(({ volid }) => !this.contentBefore.includes(volid));
    return {
      volumes: added.filter(({ vmid }) => this.ids.has(vmid ?? 0)).map(({ volid }) => volid),
      templates: added.map(({ volid }) => volid).filter((volid) => volid.includes(":vztmpl/")),
    };
  }

  /** Needs no Pulumi, which may have been killed. The logs stay if the container does. */
  async cleanUp(): Promise<void> {
    await this.run(proxmox.awaitIdle(this.log));
    await this.change(proxmox.commands.destroy);
    const left = await this.container();
    if (left) throw new Error(`Container ${left.ctid} is still there.`);
    const { volumes } = await this.additions();
    if (volumes.length > 0) throw new Error(`These volumes are still there: ${volumes.join(", ")}`);
    const project = posix.dirname(this.logFolder);
    await this.run(`${command("rm", "-rf", this.logFolder)} || exit
${command("rmdir", project, posix.dirname(project))} 2>/dev/null; true`);
  }

  private content(): ReturnType<typeof proxmox.listContent> {
    return proxmox.listContent(this.shell, this.facts.node, [...new Set([this.storage, this.templateStorage])]);
  }
}
