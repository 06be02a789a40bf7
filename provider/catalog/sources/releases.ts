// The newest release of an app's project on GitHub, and how an installed version stands to it.
import { mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import pLimit from "p-limit";
import * as z from "zod/mini";
import { HelperError } from "../../errors";
import { cacheFolder, github } from "./cache";
import { replaceFile } from "./replace-file";

const KEPT_MS = 60 * 60 * 1000;
const ANSWER_SECONDS = 20;
/** More at once would meet GitHub's secondary rate limit. */
const AT_ONCE = 4;

const tag = z.string().check(z.regex(/^[\w][\w.+@/-]{0,99}$/));
const releaseSchema = z.object({ tag_name: tag });
/** No `tag`: the project has no release. */
const cachedSchema = z.object({ asked: z.number(), tag: z.optional(tag) });

export type Newest = { tag: string } | { whyUnknown: string };

const cacheFile = (repo: string): string => join(cacheFolder(), "releases", `${encodeURIComponent(repo)}.json`);

function cached(repo: string): { tag?: string } | undefined {
  try {
    const entry = cachedSchema.parse(JSON.parse(readFileSync(cacheFile(repo), "utf8")));
    return Math.abs(Date.now() - entry.asked) < KEPT_MS ? entry : undefined;
  } catch {
    return undefined; // Missing or damaged: GitHub is asked again.
  }
}

function keep(repo: string, tag?: string): { tag?: string } {
  try {
    mkdirSync(dirname(cacheFile(repo)), { recursive: true });
    replaceFile(cacheFile(repo), JSON.stringify({ asked: Date.now(), tag }));
  } catch {
    // A cache that cannot be written only costs the next run a request.
  }
  return { tag };
}

/** Asks once for each project, and remembers the answer for an hour. After a rate limit or a time-out it asks no more. */
export function newestReleases(token?: string): (repo: string) => Promise<Newest> {
  const answers = new Map<string, Promise<Newest>>();
  const limit = pLimit(AT_ONCE);
  let obstacle: string | undefined;

  async function ask(repo: string): Promise<{ tag?: string } | { whyUnknown: string }> {
    if (obstacle !== undefined) return { whyUnknown: obstacle };
    try {
      const { get, parseJson } = github();
      const body = await get(`${repo}/releases/latest`, "a newest release", token, ANSWER_SECONDS);
      const { data } = releaseSchema.safeParse(parseJson(body));
      return data ? keep(repo, data.tag_name) : { whyUnknown: "GitHub's answer names no version." };
    } catch (error) {
      if (!(error instanceof HelperError)) throw error;
      if (error.problem.includes("(HTTP 404)")) return keep(repo);
      const whyUnknown = `${error.problem} ${error.remedy}`;
      if (/rate limit|timed out/.test(error.problem)) obstacle ??= whyUnknown;
      return { whyUnknown };
    }
  }

  async function newest(repo: string): Promise<Newest> {
    const answer = cached(repo) ?? (await limit(ask, repo));
    if ("whyUnknown" in answer) return answer;
    return answer.tag === undefined ? { whyUnknown: `GitHub lists no release of ${repo}.` } : { tag: answer.tag };
  }

  return (repo) => {
    const answer = answers.get(repo) ?? newest(repo);
    answers.set(repo, answer);
    return answer;
  };
}

export type Standing = "current" | "outdated" | "unknown";

/** `v1.2.0-rc1` and `app-1.2.0-rc1` are the numbers 1, 2, 0 and the suffix `-rc1`. */
function partsOf(version: string): { numbers: number[]; suffix: string } | undefined {
  const isCommit = /^(?=.*[a-f])[\da-f]{7,40}$/.test(version);
  // A name may have a digit too, so numbers with a dot go first.
  const [, numbers, suffix = ""] = /(\d+(?:\.\d+)+)(.*)/.exec(version) ?? /(\d+)(.*)/.exec(version) ?? [];
  return numbers === undefined || isCommit ? undefined : { numbers: numbers.split(".").map(Number), suffix };
}

const PRE_RELEASE = /^[-.]?(alpha|beta|rc|pre|dev)/i;

/** Tags follow no one scheme, so two that differ in a way that gives no order are "unknown". */
export function standingOf(installed: string, newest: string): Standing {
  if (installed.replace(/^v/i, "") === newest.replace(/^v/i, "")) return "current";
  const [has, wants] = [partsOf(installed), partsOf(newest)];
  if (!has || !wants) return "unknown";
  for (let place = 0; place < Math.max(has.numbers.length, wants.numbers.length); place++) {
    const lead = (has.numbers[place] ?? 0) - (wants.numbers[place] ?? 0);
    // One that seems newer than the newest may be a pre-release, or of another scheme.
    if (lead !== 0) return lead < 0 ? "outdated" : "unknown";
  }
  if (has.suffix === wants.suffix) return "current";
  if (wants.suffix === "") return PRE_RELEASE.test(has.suffix) ? "outdated" : "unknown";
  return has.suffix !== "" && has.suffix.localeCompare(wants.suffix, "en", { numeric: true }) < 0
    ? "outdated"
    : "unknown";
}
