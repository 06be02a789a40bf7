// Finds containers on the Proxmox host behind one connection.
import { ExitCode, HelperError } from "../../errors";
import { readMarker, type Marker } from "../../model";
import { absenceOf } from "../../plan";
import { Cluster, commands, parseProperties, type Guest, type Inventory } from "../../proxmox";
import { readInventory } from "../../proxmox/cluster/inventory";
import { sideBySide } from "../../proxmox/guest/side-by-side";
import { readRunState, type RunState } from "../../proxmox/guest/vital-signs";
import { connect, type Attachment, type Connection, type ConnectionSettings, type Shell } from "../../ssh";
import type { Subject } from "./subjects";

export interface Found {
  is: RunState["is"];
  guest: Guest;
  /** On its node. It is the same object for all containers of that node. */
  shell: Shell;
  /** The same, for slow work that the others are not to wait for. */
  ownShell(): Shell;
  /** Shell code that ends a script if the ID has changed hands. */
  guard: string;
  attach(attachment: Omit<Attachment, "member">): Promise<number>;
}

export interface NotFound {
  is: "missing" | "unreachable";
  node?: string;
  error: HelperError;
}

export type Place = Found | NotFound;

/** A wrong key or config is the user's to mend, and ends the command. These only say that a node is out of reach. */
const OUT_OF_REACH: number[] = [ExitCode.unknownHost, ExitCode.unreachable, ExitCode.timeout, ExitCode.ssh];

/** What goes wrong with one container or node costs only its own rows. */
export function unreachable(error: unknown, node?: string): NotFound {
  if (error instanceof HelperError) return { is: "unreachable", node, error };
  throw error;
}

function isThere(inventory: Inventory, { ctid, token, isInstall, state }: Subject): boolean {
  if (inventory.guests.get(ctid)?.type !== "lxc") return false;
  const { description, values } = inventory.config(ctid);
  if (!isInstall) return readMarker(description, ctid)?.token === token;
  return (
    inventory.clusterId === state?.__state.clusterId && parseProperties(values.net0).hwaddr?.toUpperCase() === state.mac
  );
}

function absence(inventory: Inventory, { ctid, state }: Subject): NotFound {
  try {
    const takenBy = state && absenceOf(inventory, state).takenBy;
    const problem = `Container ${ctid} is gone${takenBy ? `, and its ID belongs to ${takenBy}` : ""}.`;
    const remedy = "Restore it from a backup, or make a new one: pulumi up --refresh";
    return {
      is: "missing",
      node: state?.node,
      error: new HelperError(ExitCode.missingInput, problem, { phase: "read", remedy }),
    };
  } catch (error) {
    // Whether it is gone cannot be told.
    return unreachable(error, state?.node);
  }
}

export class Host {
  readonly #connection: Connection;
  readonly #shells = new Map<string, Shell>();
  #inventory?: Promise<Inventory>;

  constructor(settings: ConnectionSettings) {
    this.#connection = connect(settings);
  }

  close(): void {
    this.#connection.close();
  }

  async markers(): Promise<Marker[]> {
    const inventory = await this.#read();
    const containers = [...inventory.guests.values()].filter(({ type }) => type === "lxc");
    return containers.flatMap(({ id }) => readMarker(inventory.config(id).description, id) ?? []);
  }

  async find(subject: Subject): Promise<Place> {
    const { ctid, token, isInstall, state } = subject;
    const inventory = await this.#read().catch((error: unknown) => {
      if (error instanceof HelperError && OUT_OF_REACH.includes(error.code)) return unreachable(error, state?.node);
      throw error;
    });
    if ("error" in inventory) return inventory;
    if (!isThere(inventory, subject)) return absence(inventory, subject);
    const node = inventory.guests.get(ctid)?.node ?? inventory.localNode;
    try {
      const direct = new Cluster(this.#connection).shell(inventory, node);
      const shell = this.#shells.get(node) ?? sideBySide(direct);
      this.#shells.set(node, shell);
      const { is, runtime } = await readRunState(shell, ctid);
      const ip = inventory.members.find(({ name }) => name === node)?.ip;
      const member = node === inventory.localNode ? undefined : { node, ip };
      return {
        is,
        guest: { ctid, node, config: inventory.config(ctid), runtime },
        shell,
        ownShell: () => sideBySide(direct),
        guard: isInstall ? ":" : commands.requireMarked(ctid, token),
        attach: (attachment) => this.#connection.attach({ ...attachment, member }),
      };
    } catch (error) {
      return unreachable(error, node);
    }
  }

  #read(): Promise<Inventory> {
    return (this.#inventory ??= readInventory(sideBySide(this.#connection)));
  }
}
