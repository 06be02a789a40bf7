import type { Duplex } from "node:stream";
import { Client, type ServerHostKeyAlgorithm } from "ssh2";
import { ExitCode, HelperError, safeText } from "../../errors";
import type { Authentication } from "./authentication";
import { addressOf, type Endpoint, STALE_CONFIG_NOTE } from "../hosts/endpoint";
import { refusalOf, type Trust, typeOfKey } from "./host-keys";

/** Leaves time to confirm the use of a key at an agent. */
const LOGIN_TIMEOUT_MS = 60_000;
const NOTICE_AFTER_MS = 2000;

const ALGORITHMS_BY_KEY_TYPE: Readonly<Record<string, ServerHostKeyAlgorithm[]>> = {
  "ssh-ed25519": ["ssh-ed25519"],
  "ecdsa-sha2-nistp256": ["ecdsa-sha2-nistp256"],
  "ecdsa-sha2-nistp384": ["ecdsa-sha2-nistp384"],
  "ecdsa-sha2-nistp521": ["ecdsa-sha2-nistp521"],
  "ssh-rsa": ["rsa-sha2-512", "rsa-sha2-256"],
};

type SshError = Error & { level?: string; code?: string | number };

/** A login that failed, and whether another may follow. */
export class LoginFailure extends Error {
  constructor(
    readonly error: HelperError,
    readonly next: { transient?: boolean; refusedKeyType?: string } = {},
  ) {
    super(error.problem);
  }
}

export function unreachable(endpoint: Endpoint, reason: string, code: number = ExitCode.unreachable): HelperError {
  const where = {
    stack: "`helper:host` and `helper:port`",
    proxy: "`helper:proxy`",
    "ssh-config": "ProxyJump in ~/.ssh/config",
    "command-line": "--host and --port",
  }[endpoint.origin];
  const remedy = [`Check ${where}, that the host is up, and that no firewall is in the way.`];
  if (endpoint.proxyCommand !== undefined) remedy.push("Check its ProxyCommand in ~/.ssh/config too.");
  if (endpoint.origin === "stack" || endpoint.origin === "proxy") remedy.push(STALE_CONFIG_NOTE);
  return new HelperError(code, `cannot connect to ${addressOf(endpoint)}: ${reason}`, {
    phase: "connect",
    remedy: remedy.join("\n"),
  });
}

function networkFailure(endpoint: Endpoint, error: SshError): LoginFailure {
  if (error.code === "ENOTFOUND" || error.code === "EAI_AGAIN") {
    const unknown = unreachable(endpoint, "the name does not resolve", ExitCode.unknownHost);
    return new LoginFailure(unknown, { transient: error.code === "EAI_AGAIN" });
  }
  if (error.code === "ECONNREFUSED") {
    return new LoginFailure(unreachable(endpoint, "the connection was refused"), { transient: true });
  }
  const reason = error.message || String(error.code);
  if (/UNREACH|ETIMEDOUT|EHOSTDOWN/.test(String(error.code))) return new LoginFailure(unreachable(endpoint, reason));
  // A busy sshd drops some of its new connections.
  const transient = error.level !== "handshake" && error.level !== "client-timeout";
  return new LoginFailure(unreachable(endpoint, reason, ExitCode.ssh), { transient });
}

/** The key types to ask a host for, those of its known keys first. */
export function keyTypesFor({ trusted }: Trust): string[] {
  const isKnown = (type: string): number => Number(trusted.some((key) => key.type === type));
  return Object.keys(ALGORITHMS_BY_KEY_TYPE).sort((a, b) => isKnown(b) - isKnown(a));
}

/** Checks the host's key and logs in, once. Rejects with a LoginFailure. */
export function logIn(sock: Duplex, authentication: Authentication, trust: Trust, keyTypes: string[]): Promise<Client> {
  const { endpoint } = authentication;
  return new Promise((resolve, reject) => {
    const client = new Client();
    let patience: NodeJS.Timeout | undefined;
    const fail = (failure: LoginFailure): void => {
      clearTimeout(silence);
      clearTimeout(patience);
      reject(failure);
      sock.destroy();
    };
    const silence = setTimeout(
      () => fail(new LoginFailure(unreachable(endpoint, `no SSH answer in ${endpoint.connectTimeoutSeconds} s`))),
      endpoint.connectTimeoutSeconds * 1000,
    );
    let notice: string | undefined;
    // Some servers, such as Tailscale's, wait until somebody has opened a link.
    client.on("banner", (banner) => {
      if (!/https?:\/\//.test(banner)) return;
      notice = safeText(banner).trim().slice(0, 1000);
      patience ??= setTimeout(() => console.error(`${addressOf(endpoint)} says: ${notice}`), NOTICE_AFTER_MS);
    });
    const onError = (error: SshError): void => {
      if (error.level === "client-timeout" && notice !== undefined)
        return fail(new LoginFailure(authentication.refusal(`it kept the login waiting, and said: ${notice}`)));
      // After a key that could not sign, ssh2 goes on to the next.
      if (error.level === "agent" || /signing/.test(error.message)) return;
      if (error.level === "client-authentication") return fail(new LoginFailure(authentication.refusal()));
      const isRefusal = authentication.rejected || /authentication failures/i.test(error.message);
      fail(isRefusal ? new LoginFailure(authentication.refusal(error.message)) : networkFailure(endpoint, error));
    };
    client.on("error", onError);
    client.once("close", () => onError(new Error("the host closed the connection")));
    client.once("handshake", () => clearTimeout(silence));
    client.on("change password", () => fail(new LoginFailure(authentication.refusal("the password has expired"))));
    client.once("ready", () => {
      clearTimeout(patience);
      resolve(client);
    });
    client.connect({
      sock,
      username: endpoint.user,
      readyTimeout: LOGIN_TIMEOUT_MS + endpoint.connectTimeoutSeconds * 1000,
      algorithms: { serverHostKey: keyTypes.flatMap((type) => ALGORITHMS_BY_KEY_TYPE[type] ?? []) },
      hostVerifier: (key: Buffer): boolean => {
        const refusal = refusalOf(key, endpoint, trust);
        if (refusal) reject(new LoginFailure(refusal, { refusedKeyType: typeOfKey(key) }));
        return refusal === undefined;
      },
      authHandler: (allowed, _partial, offer) => {
        authentication
          .next(allowed)
          .then((method) => offer(method as Exclude<typeof method, false>))
          .catch(onError);
      },
    });
  });
}
