import { commandsOf, plainText, squash, updaterPart, WORD } from "./script-text";

/** The release that is the app itself, among all that its scripts download. `appversion` names a tag of it. */
export interface OwnRelease {
  /** As `owner/name`, in lower case. Absent where the script works it out as it runs. */
  repo?: string;
  /** Where `repo` is. Absent for GitHub. */
  forge?: "gitlab" | "codeberg";
  /** What the scripts call it. The library notes the installed version of each in `/root/.<name>`. */
  names: string[];
  /** The updater can fetch a given tag. Otherwise it takes the latest by other means, or there is none. */
  updatable: boolean;
}

interface Call {
  name: string;
  repo?: string;
  forge?: OwnRelease["forge"];
}

const FORGES: Record<string, OwnRelease["forge"]> = { gl: "gitlab", codeberg: "codeberg" };
const FETCH = new RegExp(String.raw`\bfetch_and_deploy_(gh|gl|codeberg)_release\s+(${WORD})\s+(${WORD})`, "g");

/** The one app that the library fetches for its scripts. */
const MEILISEARCH: Call = { name: "meilisearch", repo: "meilisearch/meilisearch" };

function fetches(script: string): Call[] {
  const commands = commandsOf(script);
  const calls = [...commands.matchAll(FETCH)].map(([, forge = "", name = "", repo = ""]) => ({
    forge: FORGES[forge],
    name: plainText(name).toLowerCase().replaceAll(" ", ""),
    repo: repo.includes("$") ? undefined : plainText(repo).toLowerCase(),
  }));
  return /\bsetup_meilisearch\b/.test(commands) ? [...calls, MEILISEARCH] : calls;
}

/** Of a menu, the first choice is the update. The others do something else, such as adding a worker. */
const withoutOtherChoices = (updater: string): string => updater.replace(/(\bmsg_menu\b[^]*?)== "?2"? \][^]*/, "$1");

// One repository may be fetched under several names, and one name from a repository that has since moved.
const isSame = (a: Call, b: Call): boolean => a.name === b.name || (a.repo !== undefined && a.repo === b.repo);

/** Nothing where the installer gets the app from elsewhere, such as apt or npm, whatever tools it downloads. */
export function findOwnRelease(slug: string, header: string, installer: string): OwnRelease | undefined {
  const installs = fetches(installer);
  const updates = fetches(withoutOtherChoices(updaterPart(header)));
  const app = squash(slug.replace(/^alpine-/, ""));
  const credit = /^# Source:.*/m.exec(header)?.[0].toLowerCase() ?? "";
  const project = ({ repo = "" }: Call) => squash(repo.slice(repo.lastIndexOf("/") + 1));

  const surestFirst: ((call: Call) => boolean)[] = [
    (call) => project(call) === app,
    (call) => squash(call.name) === app,
    (call) => call.repo !== undefined && credit.includes(call.repo),
    (call) => squash(call.name) !== "" && (squash(call.name).startsWith(app) || app.startsWith(squash(call.name))),
    (call) => credit === "" && installs.every((other) => isSame(other, call)),
  ];
  const own = surestFirst.flatMap((isOwn) => installs.filter(isOwn))[0];
  if (!own) return undefined;
  const names = [...installs, ...updates].filter((call) => isSame(call, own)).map(({ name }) => name);
  return {
    ...(own.repo && { repo: own.repo }),
    ...(own.forge && { forge: own.forge }),
    names: [...new Set(names)].filter((name) => /^[\w.+@-]+$/.test(name)),
    updatable: updates.some((call) => isSame(call, own)),
  };
}
