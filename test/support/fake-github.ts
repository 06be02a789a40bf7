import { createHash, randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { Header, type HeaderData } from "tar";
import { folderTree } from "../../provider/catalog/sources/tree";

export type RepoFiles = Record<string, string>;
export type ArchiveEntry = HeaderData & { text?: string };

export const fixture = (name: string): string => join(__dirname, "..", "fixtures", name);

export function fixtureFiles(name: string): RepoFiles {
  const tree = folderTree(fixture(name));
  return Object.fromEntries(tree.paths().map((path) => [path, tree.read(path)!]));
}

export function tarball(entries: ArchiveEntry[]): Buffer {
  const blocks = entries.flatMap(({ text = "", ...data }) => {
    const [head, body] = [Buffer.alloc(512), Buffer.from(text)];
    new Header({ type: "File", mode: 0o644, mtime: new Date(0), size: body.length, ...data }).encode(head);
    return [head, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

/** The documented endpoints that sources and `outdated` use. Archives come by a redirect to another origin, as from GitHub. */
export class FakeGitHub {
  readonly requests: { url: string; authorization?: string }[] = [];
  readonly archives = new Map<string, Buffer>();
  /** The tag of each repository's newest release. */
  readonly releases = new Map<string, string>();
  /** Each takes one request to the API in place of the usual answer. */
  readonly faults: ((response: ServerResponse) => void)[] = [];
  /** Of the commits that are pushed from now on. */
  date = new Date();
  private readonly dates = new Map<string, Date>();
  private readonly refs = new Map<string, string>();
  private readonly api = createServer((request, response) => this.answer(request, response));
  private readonly codeload = createServer((request, response) => {
    this.record(request);
    response.writeHead(200, { "content-type": "application/x-gzip" }).end(this.archives.get(request.url!.slice(9)));
  });

  get url(): string {
    return `http://127.0.0.1:${(this.api.address() as AddressInfo).port}`;
  }

  get downloads(): number {
    return this.requests.filter((request) => request.url.startsWith("/archive/")).length;
  }

  async start(): Promise<this> {
    for (const server of [this.api, this.codeload])
      await new Promise<void>((done) => server.listen(0, "127.0.0.1", done));
    return this;
  }

  stop(): void {
    for (const server of [this.api, this.codeload]) server.close().closeAllConnections();
  }

  /** Makes a commit and moves the ref to it. */
  push(repo: string, ref: string, files: RepoFiles, extra: ArchiveEntry[] = []): string {
    const commit = createHash("sha1").update(randomUUID()).digest("hex");
    const top = `${repo.replace("/", "-")}-${commit.slice(0, 7)}`;
    const entries: ArchiveEntry[] = [
      { path: "pax_global_header", type: "GlobalExtendedHeader", text: `52 comment=${commit}\n` },
      { path: `${top}/`, type: "Directory" },
      ...Object.entries(files).map(([path, text]) => ({ path: `${top}/${path}`, text, mtime: this.date })),
    ];
    this.publish(repo, commit, tarball([...entries, ...extra]));
    this.refs.set(`${repo}@${ref}`, commit);
    this.dates.set(commit, this.date);
    return commit;
  }

  publish(repo: string, commit: string, archive: Buffer): void {
    this.archives.set(commit, archive);
    this.refs.set(`${repo}@${commit}`, commit);
  }

  rateLimitOnce(): void {
    const reset = String(Math.round(Date.now() / 1000) + 570);
    this.faults.push((response) =>
      response
        .writeHead(403, { "x-ratelimit-remaining": "0", "x-ratelimit-reset": reset })
        .end('{"message":"API rate limit exceeded"}'),
    );
  }

  private record({ url = "", headers }: IncomingMessage): void {
    this.requests.push({ url, authorization: headers.authorization });
  }

  private answer(request: IncomingMessage, response: ServerResponse): void {
    this.record(request);
    const fault = this.faults.shift();
    if (fault) return fault(response);
    const tag = this.releases.get(/^\/repos\/(.+)\/releases\/latest$/.exec(request.url!)?.[1] ?? "");
    if (tag !== undefined) return void response.end(JSON.stringify({ tag_name: tag }));
    const [, repo, endpoint, ref = ""] = /^\/repos\/([^/]+\/[^/]+)\/(commits|tarball)\/(.+)$/.exec(request.url!) ?? [];
    const commit = this.refs.get(`${repo}@${decodeURIComponent(ref)}`);
    const location = `http://127.0.0.1:${(this.codeload.address() as AddressInfo).port}/archive/${commit}`;
    if (!request.headers["user-agent"]) response.writeHead(403).end("A User-Agent header is required");
    else if (!commit) response.writeHead(endpoint === "commits" ? 422 : 404).end('{"message":"Not Found"}');
    else if (endpoint === "tarball") response.writeHead(302, { location }).end();
    else response.end(JSON.stringify({ sha: commit, commit: { committer: { date: this.dates.get(commit) } } }));
  }
}

export interface GitHubSandbox {
  github: FakeGitHub;
  root: string;
  projectDir: string;
  /** Switches to an empty cache, as on another machine. */
  newCache(): string;
}

/** Gives each test of the suite a server, a project folder and a cache, and points the environment at them. */
export function useFakeGitHub(): GitHubSandbox {
  const sandbox = {
    newCache: () => (process.env.HELPER_CACHE_DIR = mkdtempSync(join(sandbox.root, "cache-"))),
  } as GitHubSandbox;
  const OURS = /^(HELPER_GITHUB_|HELPER_CACHE_DIR$|GITHUB_(TOKEN|API_URL|SERVER_URL)$|(https?|no)_proxy$)/i;
  const clear = () => Object.keys(process.env).forEach((name) => OURS.test(name) && delete process.env[name]);
  let saved: NodeJS.ProcessEnv;

  beforeEach(async () => {
    saved = { ...process.env };
    clear();
    sandbox.github = await new FakeGitHub().start();
    sandbox.root = mkdtempSync(join(tmpdir(), "sources-"));
    sandbox.projectDir = join(sandbox.root, "project");
    mkdirSync(sandbox.projectDir);
    sandbox.newCache();
    process.env.HELPER_GITHUB_API_URL = sandbox.github.url;
  });
  afterEach(() => {
    sandbox.github.stop();
    rmSync(sandbox.root, { recursive: true });
    clear();
    Object.assign(process.env, saved);
  });
  return sandbox;
}

/** For a command that would ask GitHub: an address that fails before any connection is made. */
export const NO_GITHUB = { HELPER_GITHUB_API_URL: "file:///no-github" };

export const daysAgo = (days: number): Date => new Date(Date.now() - days * 24 * 60 * 60 * 1000);
