// The self-test's own view of the node, beside Pulumi: what is there before, and what must go afterwards.
import { randomBytes } from "node:crypto";
import { posix } from "node:path";
import * as z from "zod";
import { logPaths } from "../../install";
import { markerStart, readMarker, scratchNotes } from "../../model";
import * as proxmox from "../../proxmox";
import { pveshGet } from "../../proxmox/node/node-facts";
import { command, type Shell } from "../../ssh";
import { NAME, PROJECT, type Options } from "./options";

/** Of two root disks during a rebuild, and the volume. */
export const DISK_GIB = 5;
export const BOUND_FILE = "from-the-node";

const jobsSchema = z.array(z.object({ vmid: z.coerce.string().default(""), schedule: z.string().default("") }));

export interface OwnContainer {
  ctid: number;
  token: string;
  config: proxmox.GuestConfig;
}

/** Unless one is named, only the node's own: elsewhere a backup may be one that we have no right to remove. */
function chooseBackupStorage(facts: proxmox.NodeFacts, named: string | undefined): string | undefined {
  const problem = proxmox.backupStorageProblem(facts, named ?? "local", "--backup-storage");
  if (problem && named !== undefined) throw problem;
  return problem ? undefined : (named ?? "local");
}

export class Host {
  /** Random, so that no container or backup but this run's can have its marker. */
  readonly stack = `run-${randomBytes(6).toString("hex")}`;
  private readonly owner = { project: PROJECT, stack: this.stack, resource: NAME };
  private readonly log = logPaths(this.owner).build;
  readonly logFolder = posix.dirname(posix.dirname(this.log));
  /** The folder of the node that is bound into the container. */
  readonly boundFolder = `/var/tmp/${PROJECT}-${this.stack}`;
  private readonly ids = new Set<number>();
  private contentBefore: string[] = [];

  private constructor(
    private readonly cluster: proxmox.Cluster,
    private readonly shell: Shell,
    readonly facts: proxmox.NodeFacts,
    readonly storage: string,
    readonly templateStorage: string,
    readonly backupStorage: string | undefined,
  ) {}

  /** Changes nothing. Throws if the container could not be made there. */
  static async survey(entry: Shell, { node, settings, backupStorage }: Options): Promise<Host> {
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
      chooseBackupStorage(facts, backupStorage),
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

  async makeBoundFolder(): Promise<void> {
    await this.run(`umask 022 && mkdir ${this.boundFolder} && echo hello >${this.boundFolder}/${BOUND_FILE}`);
  }

  /** This run's container, found by its marker, so also when Pulumi's state lacks it. */
  async container(): Promise<OwnContainer | undefined> {
    const inventory = await this.cluster.inventory();
    for (const ctid of inventory.guests.keys()) {
      const config = inventory.config(ctid);
      const marker = readMarker(config.description, ctid);
      if (marker?.project !== PROJECT || marker.stack !== this.stack) continue;
      this.ids.add(ctid);
      return { ctid, token: marker.token, config };
    }
    return undefined;
  }

  /** Runs a command on this run's container, unless its ID has changed hands. */
  async change(make: (container: OwnContainer) => proxmox.NodeCommand): Promise<void> {
    const container = await this.container();
    if (container) await this.perform(proxmox.commands.onlyIfMarked(container.ctid, container.token, make(container)));
  }

  /** The volumes of this run's container, and the templates, that were not there before. */
  async additions(): Promise<{ volumes: string[]; templates: string[] }> {
    const added = (await this.content()).filter(({ volid }) => !this.contentBefore.includes(volid));
    return {
      volumes: added.flatMap(({ vmid = 0, content, volid }) =>
        this.ids.has(vmid) && content !== "backup" ? volid : [],
      ),
      templates: added.map(({ volid }) => volid).filter((volid) => volid.includes(":vztmpl/")),
    };
  }

  /** The backups that this run took. Their notes have its marker. */
  async backups(): Promise<string[]> {
    if (this.backupStorage === undefined) return [];
    const all = await proxmox.listBackups(this.shell, this.facts.node, this.backupStorage);
    return all.filter(({ notes = "" }) => notes.includes(markerStart(this.owner))).map(({ volid }) => volid);
  }

  /** Of the backup jobs that name the container, as Proxmox itself reads them. */
  async schedulesOf(ctid: number): Promise<string[]> {
    const jobs = jobsSchema.parse(JSON.parse(await this.run(pveshGet("/cluster/backup"))));
    return jobs.filter(({ vmid }) => proxmox.splitList(vmid).includes(String(ctid))).map(({ schedule }) => schedule);
  }

  /** Needs no Pulumi, which may have been killed. The logs stay if anything else does. */
  async cleanUp(): Promise<void> {
    await this.run(proxmox.awaitIdle(this.log));
    await this.change(({ token }) => proxmox.commands.destroyWithNotes(scratchNotes(token)));
    await this.change(({ ctid }) => proxmox.commands.destroy(ctid));
    const container = await this.container();
    if (container) throw new Error(`Container ${container.ctid} is still there.`);
    for (const volid of await this.backups()) await this.perform(proxmox.commands.freeVolume(volid));
    const left = [...(await this.additions()).volumes, ...(await this.backups())];
    if (left.length > 0) throw new Error(`These are still there: ${left.join(", ")}`);
    const project = posix.dirname(this.logFolder);
    await this.run(`${command("rm", "-rf", "--one-file-system", this.logFolder, this.boundFolder)} || exit
${command("rmdir", project, posix.dirname(project))} 2>/dev/null; true`);
  }

  private async perform(nodeCommand: proxmox.NodeCommand): Promise<void> {
    const outcome = await proxmox.runCommand(this.shell, this.log, nodeCommand);
    if (outcome.failure) throw outcome.toError();
  }

  private content(): Promise<proxmox.StoredItem[]> {
    return proxmox.listContent(this.shell, this.facts.node, [...new Set([this.storage, this.templateStorage])]);
  }
}
