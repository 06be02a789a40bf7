import { Parser, type ReadEntry } from "tar";
import { EnvHttpProxyAgent, fetch, type Response } from "undici";
import * as z from "zod/mini";
import { ExitCode, HelperError } from "../../errors";
import { type Commit, pinDate } from "./source";
import { type Archive, decodeScript, type Files, isUsed } from "./tree";

// Upstream's archive is about 3 MB and its scripts 6 MB.
const MAX_ARCHIVE_BYTES = 200 * 2 ** 20;
const MAX_SCRIPT_BYTES = 64 * 2 ** 20;
const TOKEN_REMEDY = "set `githubToken` in `vars`, or GITHUB_TOKEN in the environment";

const commitSchema = z.object({
  sha: z.string().check(z.regex(/^[0-9a-f]{40}$/)),
  commit: z.optional(z.object({ committer: z.nullish(z.object({ date: z.optional(z.string()) })) })),
});

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

/** `seconds` shortens the wait, for a caller that can do without an answer. */
export async function resolveRef(repo: string, ref: string, token?: string, seconds?: number): Promise<Commit> {
  const what = `${repo}@${ref}`;
  const path = `${repo}/commits/${ref.split("/").map(encodeURIComponent).join("/")}`;
  const { data } = commitSchema.safeParse(parseJson(await get(path, what, token, seconds)));
  if (data) return { commit: data.sha, date: pinDate(data.commit?.committer?.date) };
  throw failure(
    ExitCode.download,
    `The answer to a request for ${what} names no commit.`,
    "Check HELPER_GITHUB_API_URL and the proxy.",
  );
}

export async function downloadCommit(repo: string, commit: string, token?: string): Promise<Archive> {
  const what = `${repo}@${commit.slice(0, 8)}`;
  const archive = await get(`${repo}/tarball/${commit}`, what, token);
  try {
    return await usedFiles(archive);
  } catch (cause) {
    throw failure(
      ExitCode.download,
      `The archive of ${what} cannot be unpacked: ${(cause as Error).message}.`,
      "Try again.",
      cause,
    );
  }
}

/** A runner of Forgejo, Gitea or GitHub Enterprise exports a GITHUB_TOKEN for its own server, and names that server. */
function tokenOfEnvironment(api: string): string | undefined {
  const { GITHUB_TOKEN, GITHUB_API_URL, GITHUB_SERVER_URL } = process.env;
  const issuer = GITHUB_API_URL || GITHUB_SERVER_URL;
  const hostOf = (url: string): string | undefined =>
    URL.canParse(url) ? new URL(url).host.replace(/^api\./, "") : undefined;
  return !issuer || hostOf(issuer) === hostOf(api) ? GITHUB_TOKEN : undefined;
}

/** As curl does, this takes `proxy:3128` for a URL. */
function proxyUrl(name: string): string | undefined {
  const given = (process.env[name.toLowerCase()] ?? process.env[name])?.trim();
  if (!given) return undefined;
  const url = given.includes("://") ? given : `http://${given}`;
  if (URL.canParse(url) && /^(https?|socks5?):/.test(url)) return url;
  throw failure(
    ExitCode.invalidInput,
    `${name} is not the address of a proxy.`,
    "Set it to one such as http://proxy.lan:3128.",
  );
}

export async function get(path: string, what: string, givenToken?: string, usualSeconds = 120): Promise<Buffer> {
  const api = (process.env.HELPER_GITHUB_API_URL || "https://api.github.com").replace(/\/+$/, "");
  const seconds = Number(process.env.HELPER_GITHUB_TIMEOUT_SECONDS) || usualSeconds;
  const accept = "application/vnd.github+json";
  const token = (givenToken || tokenOfEnvironment(api) || "").trim();
  if (!/^[!-~]*$/.test(token))
    throw failure(
      ExitCode.invalidInput,
      "The GitHub token holds a blank or a character that no token has.",
      `Copy it again, and ${TOKEN_REMEDY}.`,
    );
  const signal = AbortSignal.timeout(seconds * 1000);
  const dispatcher = new EnvHttpProxyAgent({ httpProxy: proxyUrl("HTTP_PROXY"), httpsProxy: proxyUrl("HTTPS_PROXY") });
  try {
    const response = await fetch(`${api}/repos/${path}`, {
      headers: { accept, "user-agent": "pulumi-helper-container", ...(token && { authorization: `Bearer ${token}` }) },
      dispatcher,
      signal,
    });
    if (!response.ok) throw await refusal(response, what, token !== "");
    return await readBody(response);
  } catch (cause) {
    if (cause instanceof HelperError) throw cause;
    const remedy = "Check this machine's connection to GitHub. Behind a proxy, set HTTPS_PROXY.";
    if (signal.aborted) {
      const longer = `${remedy} To wait longer, set HELPER_GITHUB_TIMEOUT_SECONDS.`;
      throw failure(ExitCode.timeout, `GitHub timed out: ${what} did not arrive within ${seconds} s.`, longer, cause);
    }
    const reason = ((cause as Error).cause ?? cause) as NodeJS.ErrnoException;
    throw failure(
      ExitCode.download,
      `Cannot fetch ${what} from GitHub: ${reason.message || reason.code}.`,
      remedy,
      cause,
    );
  } finally {
    await dispatcher.destroy();
  }
}

async function readBody(response: Response): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > MAX_ARCHIVE_BYTES) throw new Error(`it is larger than ${MAX_ARCHIVE_BYTES / 2 ** 20} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function refusal(response: Response, what: string, hasToken: boolean): Promise<HelperError> {
  const { status, headers } = response;
  const text = await response.text().catch(() => "");
  const isUsedUp = headers.get("x-ratelimit-remaining") === "0";
  const isTooFast = !isUsedUp && (headers.has("retry-after") || /secondary rate limit/i.test(text));
  if (status === 429 || (status === 403 && (isUsedUp || isTooFast || /rate limit/i.test(text)))) {
    const reset = isTooFast ? 60 : Number(headers.get("x-ratelimit-reset")) - Date.now() / 1000;
    const wait = Number(headers.get("retry-after")) || reset;
    const when = wait > 0 ? `in ${Math.ceil(wait / 60)} min` : "later";
    const forMore = hasToken
      ? `The limit of your \`githubToken\` is used up: try again ${when}.`
      : `Try again ${when}, or ${TOKEN_REMEDY} for a higher limit.`;
    const remedy = isTooFast ? `Too many requests came at once, which no token helps: try again ${when}.` : forMore;
    const problem = `GitHub's ${isTooFast ? "secondary " : ""}rate limit stopped the download of ${what} (HTTP ${status}).`;
    return failure(ExitCode.download, problem, remedy);
  }
  if (status === 451)
    return failure(
      ExitCode.download,
      `GitHub has blocked ${what} for legal reasons (HTTP 451).`,
      "Name a fork or a folder in `source`.",
    );
  if (status === 403) {
    const reason = /"message" *: *"([^"]{1,300})/.exec(text)?.[1];
    const remedy = hasToken
      ? "Give the token the right to read that repository's contents."
      : `A proxy may be in the way. If the repository needs it, ${TOKEN_REMEDY}.`;
    return failure(
      ExitCode.download,
      `Access to ${what} is forbidden (HTTP 403)${reason ? `: ${reason}` : "."}`,
      remedy,
    );
  }
  if (status === 401)
    return failure(ExitCode.download, `GitHub refused the token (HTTP 401).`, `Remove it, or ${TOKEN_REMEDY} anew.`);
  if (status === 404 || status === 422) {
    const remedy = `Check the repository and the ref. For a private repository, ${TOKEN_REMEDY}.`;
    return failure(ExitCode.download, `GitHub does not know ${what} (HTTP ${status}).`, remedy);
  }
  return failure(ExitCode.download, `GitHub answered HTTP ${status} for ${what}.`, "Try again later.");
}

/** Unpacks in memory, and only regular files with the plain names of scripts. */
function usedFiles(archive: Buffer): Promise<Archive> {
  return new Promise((resolve, reject) => {
    const files: Files = {};
    let total = 0;
    let date: string | undefined;
    const parser = new Parser({ strict: true });
    parser.on("entry", (entry: ReadEntry) => {
      const path = entry.path.slice(entry.path.indexOf("/") + 1);
      if (entry.type !== "File" || !isUsed(path)) return void entry.resume();
      // git gives every file of an archive the time of its commit.
      date ??= pinDate(entry.mtime);
      total += entry.size;
      if (total > MAX_SCRIPT_BYTES)
        return parser.abort(new Error(`its scripts exceed ${MAX_SCRIPT_BYTES / 2 ** 20} MiB`));
      const chunks: Buffer[] = [];
      entry.on("data", (chunk) => chunks.push(chunk));
      entry.on("end", () => (files[path] = decodeScript(Buffer.concat(chunks))));
    });
    parser.on("error", reject);
    parser.on("end", () => (total > 0 ? resolve({ files, date }) : reject(new Error("it holds no scripts"))));
    parser.end(archive);
  });
}

function failure(code: number, problem: string, remedy: string, cause?: unknown): HelperError {
  return new HelperError(code, problem, { phase: "source", remedy, cause });
}
