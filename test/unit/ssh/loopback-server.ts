import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect as connectTcp, createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { type AuthContext, type ParsedKey, Server, type ServerChannel, utils } from "ssh2";
import { HelperError } from "../../../provider/errors";
import { connect, type Connection, connectionSettings } from "../../../provider/ssh";

export function keyPair(type: "ed25519" | "ecdsa" | "rsa" = "ed25519", passphrase?: string) {
  const options = {
    bits: type === "rsa" ? 2048 : 256,
    ...(passphrase && { passphrase, cipher: "aes256-ctr", rounds: 1 }),
  };
  for (;;) {
    const pair = utils.generateKeyPairSync(type, options as never);
    // ssh2 writes one Ed25519 key in 256 in a form that it cannot read.
    if (!(utils.parseKey(pair.private, passphrase) instanceof Error)) return pair;
  }
}

export const HOST_KEY = keyPair();
export const USER_KEY = keyPair();

export interface ServerOptions {
  hostKeys?: string[];
  authorizedKey?: string;
  password?: string;
  keyboardInteractive?: boolean;
  /** Admits by the method `none`, and by no other. */
  asksNothing?: boolean;
  /** Sent at the login, which then never gets an answer. */
  banner?: string;
  maxSessions?: number;
  /** Connections to hang up on before one is served. */
  hangUps?: number;
  /** Shell code that runs before each command, as a .bashrc does. */
  profile?: string;
}

/** ssh2's own server on loopback, which runs commands as the user of the tests. */
export class LoopbackServer {
  port = 0;
  connections = 0;
  mostSessions = 0;
  readonly logins: string[] = [];
  readonly commandLines: string[] = [];
  readonly #sockets = new Set<Socket>();
  readonly #listener = createServer((socket) => this.#accept(socket));
  readonly #ssh: Server;
  #sessions = 0;

  constructor(private readonly options: ServerOptions) {
    this.#ssh = new Server({ hostKeys: options.hostKeys ?? [HOST_KEY.private], banner: options.banner }, (client) => {
      client.on("error", () => undefined);
      client.on("authentication", (context) => this.#authenticate(context));
      client.on("session", (accept, reject) => {
        if (this.#sessions >= (options.maxSessions ?? Infinity)) return reject();
        this.mostSessions = Math.max(this.mostSessions, ++this.#sessions);
        accept().on("exec", (start, _refuse, { command }) => this.#execute(start(), command));
      });
      client.on("tcpip", (accept, reject, { destPort }) => {
        const onward = connectTcp(destPort, "127.0.0.1", () => onward.pipe(accept()).pipe(onward)).on("error", reject);
        this.#sockets.add(onward);
      });
    });
  }

  async listen(port = 0): Promise<this> {
    await once(this.#listener.listen(port, "127.0.0.1"), "listening");
    this.port = (this.#listener.address() as AddressInfo).port;
    return this;
  }

  drop(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  stop(): void {
    this.drop();
    this.#listener.close();
  }

  #accept(socket: Socket): void {
    this.#sockets.add(socket.setNoDelay());
    if (++this.connections <= (this.options.hangUps ?? 0)) socket.destroy();
    else this.#ssh.injectSocket(socket);
  }

  #authenticate(context: AuthContext): void {
    const { authorizedKey = USER_KEY.public, password, keyboardInteractive } = this.options;
    const decide = (isRight: boolean) =>
      isRight
        ? context.accept()
        : context.reject(["publickey", keyboardInteractive ? "keyboard-interactive" : "password"]);
    this.logins.push(`${context.username} ${context.method}`);
    if (this.options.banner && this.logins.length === 1) return context.reject(["publickey"]);
    if (this.options.banner) return;
    if (this.options.asksNothing) return decide(context.method === "none");
    if (context.method === "keyboard-interactive") return context.prompt("Password: ", ([a]) => decide(a === password));
    if (context.method === "password") return decide(!keyboardInteractive && context.password === password);
    if (context.method !== "publickey") return decide(false);
    const key = utils.parseKey(authorizedKey) as ParsedKey;
    const isSigned = () =>
      !context.signature || key.verify(context.blob!, context.signature, context.hashAlgo) === true;
    decide(key.getPublicSSH().equals(context.key.data) && isSigned());
  }

  #execute(channel: ServerChannel, command: string): void {
    this.commandLines.push(command);
    const env = { PATH: "/usr/bin:/bin" };
    const child = spawn("/bin/sh", ["-c", `${this.options.profile ?? ""}\n${command}`], { env });
    channel.pipe(child.stdin).on("error", () => undefined);
    child.stdout.pipe(channel, { end: false });
    child.stderr.pipe(channel.stderr, { end: false });
    channel.on("close", () => [child.stdin, child.stdout, child.stderr].forEach((stream) => stream.destroy()));
    child.on("close", (status) => {
      channel.exit(status ?? 255);
      channel.end();
      // As sshd does, it frees the session a little after the client has heard of its end.
      if (this.options.maxSessions) setTimeout(() => this.#sessions--, 10);
      else this.#sessions--;
    });
  }
}

/** Gives each test of a suite a home folder, servers and connections, and clears them away. */
export function useLoopback() {
  const cleanUps: (() => void)[] = [];
  const tools = {
    home: "",
    onEnd: (cleanUp: () => void) => cleanUps.push(cleanUp),
    write(path: string, text: string): string {
      const file = join(tools.home, path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, text, { mode: 0o700 });
      return file;
    },
    async serve(options: ServerOptions = {}, port = 0): Promise<LoopbackServer> {
      const server = await new LoopbackServer(options).listen(port);
      cleanUps.push(() => server.stop());
      return server;
    },
    /** `config` is laid over working settings; `undefined` removes one. */
    connect({ port }: { port: number }, config: Record<string, string | undefined> = {}, env = {}): Connection {
      const working = { host: "127.0.0.1", port: `${port}`, hostKey: HOST_KEY.public, privateKey: USER_KEY.private };
      const values: Record<string, string | undefined> = { ...working, ...config };
      const get = (key: string) => values[key.replace("helper:", "")];
      const connection = connect(connectionSettings(get, { HOME: tools.home, ...env }));
      cleanUps.push(() => connection.close());
      return connection;
    },
  };
  beforeEach(() => {
    tools.home = mkdtempSync(join(tmpdir(), "ssh-test-"));
  });
  afterEach(() => {
    for (const cleanUp of cleanUps.splice(0)) cleanUp();
    rmSync(tools.home, { recursive: true, force: true });
  });
  return tools;
}

export const LABEL = { label: "test" };

/** The error of a call that must fail with this code. */
export async function failureOf(call: Promise<unknown>, code: number): Promise<HelperError> {
  const error = await call.then(
    () => assert.fail("the call succeeded"),
    (thrown: unknown) => thrown,
  );
  assert.ok(error instanceof HelperError, String(error));
  assert.equal(error.code, code, error.message);
  return error;
}
