// Resource pools, as `pvesh` serves them.
import { assignPool, findGuest, readPools, writePools, type Pool } from "../cluster-files";
import { withClusterLock } from "../state";
import { requireQuorum } from "./config-file";
import type { Json } from "./guest-views";
import { resourcesView } from "./node-views";
import { splitList, type Values } from "./rules";

function requirePool(name?: string): Pool {
  const pool = readPools().find((candidate) => candidate.name === name);
  if (!pool) throw new Error(`pool '${name}' does not exist`);
  return pool;
}

export function poolView({ poolid }: Values): Json {
  const comment = requirePool(poolid).comment || undefined;
  return { poolid, comment, members: resourcesView().filter(({ pool }) => pool === poolid) };
}

export function poolsView({ poolid }: Values): Json[] {
  if (poolid) return [poolView({ poolid })];
  return readPools().map(({ name, comment }) => ({ poolid: name, comment: comment || undefined }));
}

export function createPool({ poolid = "", comment = "" }: Values): void {
  requireQuorum();
  withClusterLock(() => {
    const pools = readPools();
    if (pools.some(({ name }) => name === poolid))
      throw new Error(`create pool failed: pool '${poolid}' already exists`);
    writePools([...pools, { name: poolid, comment, members: [] }]);
  });
}

function requireChangeable(id: number, { poolid, delete: leave, "allow-move": allowMove }: Values): void {
  const current = readPools().find(({ members }) => members.includes(id))?.name;
  if (leave === "1") {
    if (current !== poolid) throw new Error(`VM ${id} is not a pool member`);
    return;
  }
  if (!findGuest(id)) throw new Error(`no such VMID '${id}'`);
  if (current === poolid) throw new Error(`VM ${id} is already a pool member`);
  if (current && allowMove !== "1") {
    throw new Error(`VM ${id} belongs already to pool '${current}' and 'allow-move' is not set`);
  }
}

export function updatePool(values: Values): void {
  requireQuorum();
  const ids = splitList(values.vms).map(Number);
  withClusterLock(() => {
    try {
      requirePool(values.poolid);
      for (const id of ids) requireChangeable(id, values);
    } catch (error) {
      throw new Error(`update pools failed: ${(error as Error).message}`, { cause: error });
    }
    for (const id of ids) assignPool(id, values.delete === "1" ? undefined : values.poolid);
  });
}
