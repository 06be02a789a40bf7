import { HelperError } from "../errors";
import { openApp, scriptsToRun } from "../install/upstream";
import { addressesOf, withoutPrefix } from "../model";
import type { AnswerTo, QuestionOn, Situation, Topic } from "../plan";
import { answeringAddresses, findOwned, inspectFolders, listBackups, listContent, parseFolders } from "../proxmox";
import {
  findUnparsableLine,
  readCopyRoom,
  listZfsSnapshots,
  readCutOff,
  readCutOffCreate,
  readFolder,
  readGuestFile,
  requireOnNode,
} from "../proxmox";
import type { Container } from "./container/container";
import { wasKilledBeforeStored } from "./container/final-marker";

const PINGS_AT_ONCE = 8;

async function freeAddress(
  container: Container,
  { node, range, held, skip }: QuestionOn<"freeAddress">,
): Promise<string | undefined> {
  const { reserved, identities } = container.op.session;
  const isOpen = (address: string): boolean =>
    !held.includes(withoutPrefix(address)) && !identities.isNamed(withoutPrefix(address)) && !reserved.has(address);
  const candidates = addressesOf(range);
  const free: string[] = [];
  // Other resources of this run pick meanwhile, so what is open is asked again after each round of pings.
  while (free.filter(isOpen).length <= skip) {
    const batch: string[] = [];
    for (let next; batch.length < PINGS_AT_ONCE && !(next = candidates.next()).done;)
      if (isOpen(next.value)) batch.push(next.value);
    if (batch.length === 0) break;
    const answering = await answeringAddresses(container.shellOn(node), batch.map(withoutPrefix));
    free.push(...batch.filter((address) => !answering.has(withoutPrefix(address))));
  }
  const picked = free
    .filter(isOpen)
    .slice(0, skip + 1)
    .at(-1);
  if (picked !== undefined) reserved.add(picked);
  return picked;
}

const ANSWERS: {
  [T in Topic]: (container: Container, question: QuestionOn<T>, situation: Situation) => Promise<AnswerTo<T>>;
} = {
  guests: ({ op }) => op.cluster.inventory(),
  surroundings: ({ op, ctid }) => op.cluster.surroundings(ctid),
  node: ({ op, inventory }, { node }) => op.cluster.facts(inventory, node),
  volumes: (container, { node, storages, isFresh }) =>
    isFresh
      ? listContent(container.shellOn(node), node, storages)
      : container.op.cluster.content(container.inventory, node, storages),
  files: async ({ op: { cluster }, inventory }, { node, storage }) =>
    cluster.fileStorage(inventory, await cluster.facts(inventory, node), storage),
  backups: (container, { node, storage }) => listBackups(container.shellOn(node), node, storage),
  archivedConfig({ op, inventory }, { node, volid, ahead = [] }) {
    op.report.status(`reading the backup ${volid}`);
    // The answers are kept, so this reads ahead.
    for (const other of ahead) op.cluster.archivedConfig(inventory, node, other).catch(() => undefined);
    return op.cluster.archivedConfig(inventory, node, volid);
  },
  lacks: (container, { node, needs }) =>
    requireOnNode(container.shellOn(node), node, needs).then(
      () => undefined,
      (error: unknown) => (error instanceof HelperError && error.phase === "preflight" ? error : Promise.reject(error)),
    ),
  unparsableLine: (container, { node, lines }) => findUnparsableLine(container.shellOn(node), lines),
  hostFolder: (container, { node, path }) => readFolder(container.shellOn(node), path),
  ownedFile: ({ shell }, { path, ids }) => findOwned(shell, path, ids),
  async folders(container, { paths }) {
    const outcome = await container.attempt(inspectFolders(container.guest, paths));
    if (outcome.failure && container.isRunning) throw outcome.toError();
    return outcome.failure ? [] : parseFolders(outcome.output);
  },
  groups: ({ shell, ctid }) => readGuestFile(shell, ctid, "/etc/group"),
  freeAddress,
  cutOffCreate: (container, { node, ctid }) => readCutOffCreate(container.shellOn(node), container.op.buildLogs, ctid),
  cutOffCommand: ({ shell, ctid, token }) => readCutOff(shell, ctid, token),
  zfsSnapshots: ({ shell }, { volumes }) => listZfsSnapshots(shell, volumes),
  copyRoom: ({ shell, guest }, { paths }) => readCopyRoom(shell, guest.runtime?.pid ?? 0, paths),
  async scripts(_, { action }, { desired: { spec, successor }, memory }) {
    await openApp(action, { ...(successor ?? spec), ...scriptsToRun(successor ?? spec, memory.scripts) });
  },
  wasKilledBeforeStored: async (_, { token }) => wasKilledBeforeStored(token),
};

export const answer = <T extends Topic>(
  container: Container,
  question: QuestionOn<T>,
  situation: Situation,
): Promise<AnswerTo<T>> => ANSWERS[question.about](container, question, situation);
