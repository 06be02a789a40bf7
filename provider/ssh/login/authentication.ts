import { connect } from "node:net";
import { type AnyAuthMethod, type AuthenticationType, createAgent, type ParsedKey, utils } from "ssh2";
import { ExitCode, HelperError } from "../../errors";
import { addressOf, type Endpoint, type Origin, STALE_CONFIG_NOTE } from "../hosts/endpoint";
import { readOptional } from "../hosts/user-config";

const REMEDIES: Record<Origin, string> = {
  stack: [
    "Check `helper:user`, and give a key or a password that the node accepts:",
    "  pulumi config set --secret helper:privateKey < KEY-FILE",
    "  pulumi config set --secret helper:password",
    STALE_CONFIG_NOTE,
  ].join("\n"),
  proxy: `Check user, privateKey and password in \`helper:proxy\`.\n${STALE_CONFIG_NOTE}`,
  "ssh-config": "Check this jump host's User and IdentityFile in ~/.ssh/config, or add its key to the agent.",
  "command-line": "Check --user, and name a key that the node accepts with --identity, or add it to the agent.",
};

/** The key, or why it cannot be used. */
function parsePrivateKey(text: string, passphrase: string | undefined): ParsedKey | string {
  // A file in OpenSSH's format that holds no key parses to nothing.
  const key = utils.parseKey(text, passphrase) as ParsedKey | Error | undefined;
  if (key && !(key instanceof Error)) return key.isPrivateKey() ? key : "it is a public key";
  if (!/passphrase/i.test(key?.message ?? "")) return "it is no RSA, ECDSA or Ed25519 key in OpenSSH's format";
  return passphrase ? "privateKeyPassword does not open it" : "it is encrypted, and privateKeyPassword is not set";
}

function publicHalves(keyFile: string): Buffer[] {
  const keys = [`${keyFile}.pub`, keyFile].map((path) => utils.parseKey(readOptional(path) ?? ""));
  return keys.flatMap((key) => (key && !(key instanceof Error) ? key.getPublicSSH() : []));
}

const REQUEST_IDENTITIES = Buffer.from([0, 0, 0, 1, 11]);

/** ssh2 passes over the keys that it cannot use, so the agent is asked once more. */
function whyNoKeys(path: string): Promise<string> {
  return new Promise((resolve) => {
    const socket = connect(path, () => socket.write(REQUEST_IDENTITIES)).setTimeout(2000, () => socket.destroy());
    socket.once("data", (reply) => {
      const isUnusable = /sk-(ssh|ecdsa)-|-cert-v01@/.test(reply.toString("latin1"));
      resolve(isUnusable ? "it holds only hardware keys (sk-) or certificates, which cannot be used here" : "empty");
      socket.destroy();
    });
    socket.on("error", () => undefined).on("close", () => resolve("empty"));
  });
}

/** One login: offers each credential once, and remembers what it tried. */
export class Authentication {
  /** Whether the server has turned a credential down. Such a login is never repeated. */
  rejected = false;
  readonly #tried: string[] = [];
  readonly #offeredKeys: Buffer[] = [];
  readonly #methods = this.#eachMethod();
  readonly #givenKey?: ParsedKey;
  #allowed: readonly AuthenticationType[] | null = null;

  constructor(readonly endpoint: Endpoint) {
    const { privateKey, privateKeyPassword } = endpoint.credentials;
    const key = privateKey === undefined ? undefined : parsePrivateKey(privateKey, privateKeyPassword);
    if (typeof key === "string") {
      throw new HelperError(ExitCode.invalidInput, `the private key for ${endpoint.host} cannot be used: ${key}`, {
        phase: "connect",
        remedy: "Check the key and `helper:privateKeyPassword`. `ssh-keygen -p -f FILE` rewrites a key in that format.",
      });
    }
    this.#givenKey = key;
  }

  /** The next thing to try, given the methods that the server still allows; false when nothing is left. */
  async next(allowed: readonly AuthenticationType[] | null): Promise<AnyAuthMethod | false> {
    this.#allowed = allowed;
    this.rejected ||= allowed !== null && this.#tried.length > 0;
    return (await this.#methods.next()).value ?? false;
  }

  refusal(serverMessage?: string): HelperError {
    const { user, origin } = this.endpoint;
    const lines = [
      `${addressOf(this.endpoint)} refused the login of ${user}${serverMessage ? `: ${serverMessage}` : ""}`,
      this.#tried.length > 0 ? `Tried: ${this.#tried.join("; ")}.` : "No key, agent or password was found to try.",
      ...(this.#allowed ? [`The server accepts: ${this.#allowed.join(", ")}.`] : []),
    ];
    return new HelperError(ExitCode.loginRefused, lines.join("\n"), { phase: "connect", remedy: REMEDIES[origin] });
  }

  async *#eachMethod(): AsyncGenerator<AnyAuthMethod, undefined> {
    const { password, agent, keyFiles, privateKeyPassword } = this.endpoint.credentials;
    // As ssh does. Some servers, such as Tailscale's, ask for nothing, and refuse any key.
    yield { type: "none", username: this.endpoint.user };
    if (this.#givenKey) yield* this.#withKey(this.#givenKey, "the given private key");
    if (password !== undefined) yield* this.#withPassword(password);
    if (agent !== undefined) yield* this.#withAgent(agent, true);
    for (const file of keyFiles) {
      const text = readOptional(file);
      if (text === undefined) continue;
      const key = parsePrivateKey(text, privateKeyPassword);
      if (typeof key === "string") this.#tried.push(`not ${file} (${key})`);
      else yield* this.#withKey(key, file);
    }
    // Last, since a server gives up after a few keys and an agent may hold many.
    if (agent !== undefined && !this.endpoint.credentials.identitiesOnly) yield* this.#withAgent(agent, false);
  }

  #isNew(key: ParsedKey): boolean {
    const publicKey = key.getPublicSSH();
    if (this.#offeredKeys.some((offered) => offered.equals(publicKey))) return false;
    this.#offeredKeys.push(publicKey);
    return true;
  }

  *#withKey(key: ParsedKey, name: string): Generator<AnyAuthMethod> {
    if (!this.#isNew(key)) return;
    this.#tried.push(name);
    yield { type: "publickey", username: this.endpoint.user, key };
  }

  *#withPassword(password: string): Generator<AnyAuthMethod> {
    const username = this.endpoint.user;
    this.#tried.push("the password");
    if (this.#allowed?.includes("password") ?? true) yield { type: "password", username, password };
    if (this.#allowed?.includes("keyboard-interactive") && !this.#allowed.includes("password")) {
      yield {
        type: "keyboard-interactive",
        username,
        prompt: (_name, _instructions, _language, prompts, finish) =>
          finish(prompts.map(({ prompt }) => (/password/i.test(prompt) ? password : ""))),
      };
    }
  }

  async *#withAgent(path: string, onlyKeyFiles: boolean): AsyncGenerator<AnyAuthMethod> {
    const agent = createAgent(path);
    const held = await new Promise<ParsedKey[] | undefined>((resolve) =>
      agent.getIdentities((error, keys) => resolve(error ? undefined : (keys as ParsedKey[]))),
    );
    const wanted = this.endpoint.credentials.keyFiles.flatMap(publicHalves);
    const isWanted = (key: ParsedKey): boolean => wanted.some((half) => half.equals(key.getPublicSSH()));
    const keys = (held ?? []).filter((key) => (!onlyKeyFiles || isWanted(key)) && this.#isNew(key));
    if (onlyKeyFiles && !held?.length)
      this.#tried.push(`not the agent at ${path} (${held ? await whyNoKeys(path) : "no answer"})`);
    if (keys.length === 0) return;
    this.#tried.push(`${keys.length === 1 ? "1 key" : `${keys.length} keys`} of the agent`);
    agent.getIdentities = (done) => done(null, keys);
    yield { type: "agent", username: this.endpoint.user, agent };
  }
}
