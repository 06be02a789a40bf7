import { statusOf, type Action, type ActionOf, type Kind, type ResultOf, type Situation } from "../plan";
import { answer } from "./answers";
import { CONFIG } from "./container/config";
import type { Container } from "./container/container";
import { START } from "./container/start";
import { STOP } from "./container/stop";
import { CREATE } from "./creating/create";
import { BACKUPS } from "./disks/backups";
import { DISCARD } from "./disks/discard";
import { VOLUMES } from "./disks/volumes";
import type { Driver } from "./loop";
import type { Performers } from "./performer";
import { SOFTWARE } from "./software";

const nothing = async (): Promise<void> => undefined;

const PERFORMERS: Performers<Kind> = {
  ...{ note: nothing, planCreation: nothing, setCourse: nothing, settle: nothing },
  look: (container, { question }, situation) => answer(container, question, situation),
  tell: async ({ op }, { level, text }) => op.report[level](text),
  track: (container, { ctid, token }) => container.track(ctid, token),
  ...{ ...CREATE, ...CONFIG, ...START, ...STOP, ...VOLUMES, ...BACKUPS, ...DISCARD, ...SOFTWARE },
};

function perform<K extends Kind>(
  container: Container,
  action: ActionOf<K>,
  situation: Situation,
): Promise<ResultOf<K>> {
  const status = statusOf(action);
  if (status !== undefined) container.op.report.status(status);
  // Cleaning up after a time-out must not time out.
  if (situation.observed.failedAt !== undefined) container.op.liftTimeLimit();
  return PERFORMERS[action.kind as K](container, action, situation);
}

/** Performs actions on a real node. */
export const driverFor = (container: Container): Driver => ({
  get sight() {
    return container.sight;
  },
  perform: async (action: Action, situation) => perform(container, action, situation),
});
