// Answers for every name, over HTTP and TLS, from files. A process of its own, since the lab's helpers block theirs.
import fs from "node:fs";
import http from "node:http";
import https from "node:https";
import path from "node:path";
import { fileOf, INDEX } from "../site";
import { contextFor } from "./authority";
import { ADDRESS, PUBLISHED, REQUESTS } from "./places";

function find(url: string): string | undefined {
  const folders = JSON.parse(fs.readFileSync(PUBLISHED, "utf8")) as string[];
  const candidates = folders.map((folder) => fileOf(folder, url)).flatMap((file) => [file, path.join(file, INDEX)]);
  return candidates.find((file) => fs.existsSync(file) && fs.statSync(file).isFile());
}

const serve: http.RequestListener = (request, response) => {
  const url = new URL(request.url!, `http://${request.headers.host}`).href;
  const file = find(url);
  fs.appendFileSync(REQUESTS, `${file ? 200 : 404} ${url.replace("http://", "")}\n`);
  if (!file) return void response.writeHead(404, { "content-length": 0 }).end();
  // pip and uv read an index only as HTML. No other client looks.
  const type = file.endsWith(INDEX) ? "text/html" : "application/octet-stream";
  response.writeHead(200, { "content-length": fs.statSync(file).size, "content-type": type });
  fs.createReadStream(file).pipe(response);
};

const secure = https.createServer({ SNICallback: (name, use) => use(null, contextFor(name)) }, serve);
http.createServer(serve).listen(80, ADDRESS, () => secure.listen(443, ADDRESS, () => process.send!("listening")));
