// What the commands for a running homelab share: from a name and a stack to containers and where they are.
import { ExitCode, HelperError } from "../../errors";
import { findProjectDir } from "../../settings/project-dir";
import { connectionSettings } from "../../ssh";
import { settingsFromOptions, stackConfigFor, type ConnectionOptions } from "../node-connection";
import { scopeOf } from "../stack-scope";
import { Host, type Found, type Place } from "./host";
import { subjectOfMarker, subjectsInState, type Subject } from "./subjects";

export interface Homelab {
  /** The stack's config. */
  config: Record<string, string>;
  /** The one that was named, or else all, by name. */
  subjects: Subject[];
  find(subject: Subject): Promise<Place>;
}

const refuse = (code: number, problem: string, remedy: string): HelperError =>
  new HelperError(code, problem, { phase: "read", remedy });

/** A name goes before an ID. */
function named(subjects: Subject[], name: string): Subject[] {
  const byName = subjects.filter((subject) => subject.name === name);
  return byName.length > 0 ? byName : subjects.filter(({ ctid }) => String(ctid) === name);
}

async function choose(known: Subject[], name: string, marked: () => Promise<Subject[]>): Promise<Subject[]> {
  // A container whose first `up` is still running is in no state yet.
  const all = named(known, name).length > 0 ? known : [...known, ...(await marked())];
  const chosen = named(all, name);
  if (chosen.length > 0) return chosen;
  const names = [...new Set(all.map((subject) => subject.name))].sort();
  const remedy = names.length > 0 ? `Give one of these, or its ID: ${names.join(", ")}.` : "`pulumi up` makes them.";
  throw refuse(ExitCode.missingInput, `No resource has the name, or a container with the ID, "${name}".`, remedy);
}

/** With `--host` alone there is no state, and every container that has a marker counts. */
export async function withHomelab<T>(
  name: string | undefined,
  options: ConnectionOptions,
  work: (homelab: Homelab) => Promise<T>,
): Promise<T> {
  const hasStack = options.host === undefined || options.stack !== undefined;
  const reading = hasStack
    ? subjectsInState({ stack: options.stack, projectDir: findProjectDir() })
    : Promise.resolve([]);
  // Where both fail, the config's error says more.
  reading.catch(() => undefined);
  const config = await stackConfigFor(options);
  const known = await reading;

  const hosts = new Map<string | undefined, Host>();
  function hostOf(provider?: Record<string, string>): Host {
    const key = provider && JSON.stringify(provider);
    const settings = () =>
      provider ? connectionSettings((entry) => provider[entry], process.env) : settingsFromOptions(options, config);
    const host = hosts.get(key) ?? new Host(settings());
    hosts.set(key, host);
    return host;
  }
  async function marked(): Promise<Subject[]> {
    if (known.length > 0 && known.every(({ provider }) => provider)) return [];
    const [markers, isInScope] = await Promise.all([hostOf().markers(), scopeOf(options)]);
    return markers.filter(isInScope).map(subjectOfMarker);
  }

  try {
    const subjects = name !== undefined ? await choose(known, name, marked) : hasStack ? known : await marked();
    subjects.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
    return await work({ config, subjects, find: (subject) => hostOf(subject.provider).find(subject) });
  } finally {
    for (const host of hosts.values()) host.close();
  }
}

/** For a command that needs one container, and needs it to run. */
export function withRunning<T>(
  name: string,
  options: ConnectionOptions,
  work: (found: Found) => Promise<T>,
): Promise<T> {
  return withHomelab(name, options, async ({ subjects: [subject, ...others], find }) => {
    const first = subject as Subject;
    const isSame = ({ ctid, provider }: Subject) =>
      ctid === first.ctid && provider?.["helper:host"] === first.provider?.["helper:host"];
    if (!others.every(isSame)) {
      const list = [first, ...others].map((each) => `${each.name} (${each.ctid})`).join(", ");
      throw refuse(
        ExitCode.invalidInput,
        `"${name}" stands for several containers: ${list}.`,
        "Give a name or an ID that only one has.",
      );
    }
    const place = await find(first);
    if ("error" in place) throw place.error;
    if (place.is === "running") return work(place);
    const condition = place.is === "silent" ? "does not answer" : `is ${place.is}`;
    throw refuse(
      ExitCode.notRunning,
      `Container ${first.ctid} ${condition}.`,
      "`npx helper-container status` says what to do.",
    );
  });
}
