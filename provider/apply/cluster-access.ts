import type { InsideRecord } from "../install";
import type { ContainerSpec, ContainerState } from "../model";
import type { Sight } from "../plan";
import { Container } from "./container/container";
import { driverFor } from "./driver";
import type { Driver } from "./loop";
import type { Operation } from "./operation";
import { readRecord } from "./software";
import { readAppVersion } from "./software/captured-values";
import { readFiles } from "./software/files";

/** A container by its ID. With a token, only if its marker has that. */
export interface Target {
  ctid?: number;
  token?: string;
  /** Where it is expected. */
  node?: string;
}

/** What a refresh finds inside. Each part is as it was last known, or absent, where the container cannot be asked. */
export interface Inside {
  record?: InsideRecord;
  appVersion?: string;
  files?: ContainerSpec["files"];
}

/** All that Pulumi's calls need of a cluster. The simulation has one of its own. */
export interface ClusterAccess {
  open(op: Operation, target: Target): Promise<Driver>;
  /** From the one reading that all resources of a refresh share. */
  refresh(op: Operation, target: Target, state: ContainerState): Promise<Sight & Inside>;
}

export const OVER_SSH: ClusterAccess = {
  open: async (op, { node, ctid, token }) => driverFor(await Container.open(op, node, ctid, token)),
  async refresh(op, { ctid, token }, state) {
    const inventory = await op.cluster.sharedInventory();
    const container = await new Container(op, { inventory, ctid }, token).see(inventory, true);
    if (!container.sight.guest) return container.sight;
    const [record, appVersion, files] = await Promise.all([
      readRecord(container, state.__state.token),
      token === undefined ? undefined : readAppVersion(container, state, state.appVersion),
      readFiles(container, state),
    ]);
    return { ...container.sight, record, appVersion, files };
  },
};
