// The stand-in internet, for a check that runs in the lab. The lab still has no route out.
import { fork } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { ip } from "../../../lab/host/lan";
import { readLines, readText, writeAtomically } from "../../../lab/system";
import * as lab from "../../../support/lab";
import type { Stage } from "../site";
import { CERTIFICATE, makeAuthority } from "./authority";
import { ADDRESS, FOLDER, PUBLISHED, REQUESTS } from "./places";

export async function start(): Promise<void> {
  fs.mkdirSync(FOLDER);
  makeAuthority();
  ip([`addr add ${ADDRESS}/24 dev main`]);
  const execArgv = ["--require", require.resolve("../../../../scripts/register.cjs")];
  await once(fork(require.resolve("./server"), { execArgv }), "message");
}

/** After a reset of the lab: every name leads here, and the node has our authority, and no other, to pass on. */
export function connect(): void {
  lab.setDhcp({ everyNameAt: ADDRESS });
  const script = "cd /usr/local/share/ca-certificates && rm -rf ./* && cat >stand-in.crt";
  lab.onNode(script, { input: readText(CERTIFICATE) });
  fs.writeFileSync(REQUESTS, "");
}

export function publish(offerFolders: string[], stage: Stage): void {
  const stages: Stage[] = stage === "later" ? ["later", "first"] : ["first"];
  const folders = stages.flatMap((name) => offerFolders.map((folder) => `${folder}/${name}`));
  writeAtomically(PUBLISHED, JSON.stringify(folders));
}

/** Since `connect`, each as `STATUS HOST/PATH`. */
export const requests = (): string[] => readLines(REQUESTS);
