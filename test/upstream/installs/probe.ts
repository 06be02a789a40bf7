import assert from "node:assert/strict";
import net from "node:net";
import * as lab from "../../support/lab";
import type { Probe } from "./trial";

/** Not a measure: only the point at which an app that will never answer is given up. */
const PATIENCE_SECONDS = Number(process.env.INSTALLS_PATIENCE_SECONDS ?? 300);
const ATTEMPT_MS = 20_000;

export interface Container {
  ctid: number;
  url?: string;
}

async function converse(host: string, port: number, send: string, isEnough: RegExp): Promise<string> {
  const socket = net.connect({ host, port, timeout: ATTEMPT_MS }).setEncoding("latin1");
  socket.on("timeout", () => socket.destroy()).write(send, "latin1");
  let reply = "";
  for await (const part of socket) if (isEnough.test((reply += part))) break;
  return reply;
}

async function ask(probe: Probe, { ctid, url }: Container): Promise<string> {
  if ("inside" in probe) return lab.inGuest(ctid, probe.inside);
  if ("port" in probe) return converse(await lab.addressOf(ctid), probe.port, probe.send, probe.expect);
  const response = await fetch(new URL(probe.page, url), { signal: AbortSignal.timeout(ATTEMPT_MS) });
  assert.equal(response.status, 200);
  return response.text();
}

export async function assertAnswers(probe: Probe, container: Container, when: string): Promise<void> {
  const deadline = Date.now() + PATIENCE_SECONDS * 1000;
  for (;;) {
    try {
      return assert.match(await ask(probe, container), probe.expect);
    } catch (cause) {
      if (Date.now() > deadline) throw new Error(`The app does not answer ${when}.`, { cause });
    }
    await new Promise((resume) => setTimeout(resume, 500));
  }
}
