// One lab container, and throw-away copies of it in which nothing is installed and every tool agrees.
import { execFileSync, spawn } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { shell } from "../../../provider/install/upstream/payload";
import { execArgv } from "../../../provider/proxmox/commands/commands";
import { quote } from "../../../provider/ssh";
import { ENTER } from "../../lab/host/lan";
import * as lab from "../../support/lab";

const CTID = 900;
const LAYERS = "/run/rehearsal";
const STUBS = join(__dirname, "stubs");
const ENTER_COPY = readFileSync(join(__dirname, "enter.sh"), "utf8");

export interface Played {
  exit: number;
  log: string;
  askedGitHub: boolean;
  /** What the stubs saw that no app should meet. */
  faults: string[];
  /** The releases of which a file is in the container afterwards, as `repo tag`. */
  releases: string[];
}

export const writeFile = (path: string, text: string): string =>
  `mkdir -p ${quote(path.replace(/\/[^/]*$/, ""))}; printf %s ${quote(text)} >${quote(path)}`;

export async function buildStage(): Promise<void> {
  lab.createContainer(CTID);
  lab.pct("start", CTID);
  await lab.addressOf(CTID);
  lab.inGuest(
    CTID,
    `HELPER_WORK=/tmp bash -c "$(cat)"; mkdir ${LAYERS}; mount -t tmpfs layers ${LAYERS}`,
    shell("prepare"),
  );

  const library = join(process.env.LAB_DIR!, "appear.so");
  execFileSync("cc", ["-shared", "-fPIC", "-o", library, join(STUBS, "appear.c"), "-ldl"]);
  const { exit, log } = await enter(
    ["stubs"],
    ...readdirSync(STUBS).map((name) => writeFile(`/run/stubs/${name}`, readFileSync(join(STUBS, name), "utf8"))),
    `base64 -d >/run/stubs/appear.so <<<${readFileSync(library, "base64")}`,
    "bash /run/stubs/put-in-place.sh",
  );
  if (exit !== 0) throw new Error(`The stage could not be built:\n${log}`);
}

/** Runs bash code on what earlier runs left. `layers` names this run, then those, the latest first. */
export const play = (layers: string[], ...lines: string[]): Promise<Played> => enter([...layers, "stubs"], ...lines);

/** Forgets the runs whose names begin with `folder/`. */
export const strike = (folder: string): void => void lab.inGuest(CTID, `rm -rf ${quote(`${LAYERS}/${folder}`)}`);

async function enter(layers: string[], ...lines: string[]): Promise<Played> {
  const unshare = ["unshare", "--mount", "--pid", "--uts", "--ipc", "--fork", "bash", "-c", ENTER_COPY, "enter"];
  const child = spawn(ENTER, ["pve", ...execArgv(CTID, ...unshare, ...layers.map((name) => `${LAYERS}/${name}`))]);
  let log = "";
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", (text) => (log += text));
  child.stdin.on("error", () => {}).end(lines.join("\n"));
  await new Promise((done) => child.on("close", done));

  const told = (key: string) =>
    [...log.matchAll(new RegExp(`^\\[STAGE\\] ${key} (.*)`, "gm"))].map(([, value]) => value!);
  if (told("exit").length === 0) throw new Error(`No copy of the container could be made:\n${log}`);
  return {
    exit: Number(told("exit")[0]),
    log,
    askedGitHub: told("askedGitHub").length > 0,
    faults: told("fault"),
    releases: told("release"),
  };
}
