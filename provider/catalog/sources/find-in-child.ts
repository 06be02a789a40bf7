// The process that find-now.ts starts. The request comes on standard input, since it may hold a token.
import { json } from "node:stream/consumers";
import { toHelperError } from "../../errors";
import type { FindReply, FindRequest } from "./find-now";
import { openCatalog } from "./open";

async function answer(): Promise<FindReply> {
  try {
    const { slug, source, ...options } = (await json(process.stdin)) as FindRequest;
    return { app: (await openCatalog(source, options)).find(slug) };
  } catch (thrown) {
    const { code, problem, remedy } = toHelperError(thrown, "source");
    return { failure: { code, problem, remedy } };
  }
}

void answer().then((reply) => process.stdout.write(JSON.stringify(reply)));
