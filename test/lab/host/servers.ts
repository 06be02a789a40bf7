// What listens on the gateway's address.
import { createHash } from "node:crypto";
import fs from "node:fs";
import http from "node:http";
import net from "node:net";
import path from "node:path";
import { GATEWAY, LAB, readState } from "../state";
import { readText } from "../system";

export const RELAY_PORT = 2222;

/** What a test offers on top of the repository that all labs share. */
export const EXTRA_PACKAGES = `${LAB}/extra-packages`;

const folders = (): string[] => [`${LAB}/template/repository`, EXTRA_PACKAGES];
const packageIndex = (): Buffer =>
  Buffer.from(
    folders()
      .map((folder) => readText(`${folder}/Packages`))
      .join(""),
  );

function release(): string {
  const index = packageIndex();
  const checksum = createHash("sha256").update(index).digest("hex");
  return `Date: ${new Date("2025-01-01").toUTCString()}\nSHA256:\n ${checksum} ${index.length} Packages\n`;
}

/** The flat apt repository. It also answers as a proxy for itself, so it can play an apt cache. */
export function servePackages(): void {
  const serve: http.RequestListener = (request, response) => {
    const name = path.basename(request.url ?? "").replace(/%(2b|7e|25)/gi, decodeURIComponent);
    if (name === "Release") return void response.end(release());
    if (name === "Packages") return void response.end(packageIndex());
    const file =
      folders()
        .map((folder) => `${folder}/${name}`)
        .find(fs.existsSync) ?? "";
    const stats = fs.statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return void response.writeHead(404, { "content-length": 0 }).end();
    fs.createReadStream(file).pipe(response.writeHead(200, { "content-length": stats.size }));
  };
  http.createServer(serve).listen(80, GATEWAY);
}

/** A way to the first node's sshd on which each round trip takes `roundTripMs` longer. */
export function serveRelay(): void {
  const relay = (client: net.Socket) => {
    const { nodes, roundTripMs } = readState();
    const server = net.connect({ host: nodes[0]!.ip, port: 22, noDelay: true, allowHalfOpen: true });
    const later = (action: () => void) => setTimeout(action, roundTripMs / 2);
    for (const [from, to] of [[client, server] as const, [server, client] as const]) {
      from.on("data", (data) => later(() => to.write(data)));
      from.on("end", () => later(() => to.end()));
      from.on("error", () => later(() => to.destroy()));
    }
  };
  net.createServer({ noDelay: true, allowHalfOpen: true }, relay).listen(RELAY_PORT, GATEWAY);
}
