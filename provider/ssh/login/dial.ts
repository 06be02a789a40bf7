import { connect as connectTcp } from "node:net";
import type { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "ssh2";
import { debug } from "../../errors";
import { Authentication } from "./authentication";
import { addressOf, type ConnectionSettings, type Endpoint } from "../hosts/endpoint";
import { trustFor } from "./host-keys";
import { Link } from "../link";
import { keyTypesFor, logIn, LoginFailure, unreachable } from "./login";
import { openProxyCommand, type Transport } from "./proxy-command";

const RETRY_DELAYS_MS = [200, 600, 1500];

function forward(bastion: Client, endpoint: Endpoint): Promise<Duplex> {
  return new Promise((resolve, reject) => {
    const fail = (reason: string): void => {
      clearTimeout(silence);
      reject(new LoginFailure(unreachable(endpoint, `the jump host could not reach it: ${reason}`)));
    };
    const silence = setTimeout(() => fail("timed out"), endpoint.connectTimeoutSeconds * 1000);
    try {
      bastion.forwardOut("127.0.0.1", 0, endpoint.host, endpoint.port, (error, stream) => {
        if (error) return fail(error.message);
        clearTimeout(silence);
        resolve(stream);
      });
    } catch (error) {
      fail((error as Error).message);
    }
  });
}

async function enter(endpoint: Endpoint, open: () => Duplex | Promise<Duplex>): Promise<Client> {
  const trust = trustFor(endpoint);
  let keyTypes = keyTypesFor(trust);
  let firstRefusal: LoginFailure | undefined;
  let delays = RETRY_DELAYS_MS;
  for (;;) {
    try {
      const authentication = new Authentication(endpoint);
      debug(`connecting to ${addressOf(endpoint)} as ${endpoint.user}`);
      return await logIn(await open(), authentication, trust, keyTypes);
    } catch (failure) {
      if (!(failure instanceof LoginFailure)) throw failure;
      const { transient, refusedKeyType } = failure.next;
      const [delay, ...laterDelays] = delays;
      // A fingerprint does not say which of the host's keys it belongs to, so each type gets its turn.
      if (refusedKeyType && keyTypes.includes(refusedKeyType) && trust.trusted.some(({ type }) => !type)) {
        firstRefusal ??= failure;
        keyTypes = keyTypes.filter((type) => type !== refusedKeyType);
        if (keyTypes.length === 0) throw firstRefusal.error;
      } else if (transient && delay !== undefined) {
        delays = laterDelays;
        await sleep(delay);
      } else {
        throw firstRefusal && /no matching host key/i.test(failure.message) ? firstRefusal.error : failure.error;
      }
    }
  }
}

/** Logs in to the node, by way of its bastions. */
export async function dial(settings: ConnectionSettings): Promise<Link> {
  const [nearest, ...further] = [...settings.jumps, settings];
  let socket!: Transport;
  const open = ({ proxyCommand, port, host }: Endpoint): Transport =>
    proxyCommand === undefined ? connectTcp(port, host).setNoDelay() : openProxyCommand(proxyCommand);
  let client = await enter(nearest, () => (socket = open(nearest)));
  try {
    for (const endpoint of further) {
      const bastion = client;
      client = await enter(endpoint, () => forward(bastion, endpoint));
    }
  } catch (error) {
    socket.destroy();
    throw error;
  }
  return new Link(client, socket);
}
