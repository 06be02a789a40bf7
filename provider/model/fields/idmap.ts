import * as z from "zod/mini";
import { hasUnknown } from "../../settings";
import { containerWideRanges } from "../config/what-we-wrote";
import { whileStopped } from "../cost";
import { same } from "../data";
import { clashIn, DEFAULT_MAP, exceptionsIn, tidy, without, type IdRange } from "../config/id-map";
import { isSecret } from "../stored/secret-paths";
import { listOrAbsent } from "./config-options";
import type { Property } from "./definition";
import { hostId, input, invalidArguments, list, object, optional, whole } from "./schemas";

const range = object({
  type: input(z.enum(["uid", "gid"], 'expected "uid" or "gid"')),
  id: input(hostId),
  hostId: input(hostId),
  count: z._default(optional(whole(1, "expected a whole number, at least 1")), 1),
});

function subIdLines(ranges: readonly IdRange[]): string {
  const isStock = ({ hostId: first, count }: IdRange): boolean =>
    DEFAULT_MAP.some((stock) => first >= stock.hostId && first + count <= stock.hostId + stock.count);
  const lines = ranges
    .filter((one) => !isStock(one))
    .map(({ type, hostId: first, count }) => `root:${first}:${count} in /etc/sub${type}`);
  return lines.length > 0 ? `. The node gets what it lacks of ${lines.join(", ")}` : "";
}

/** The exceptions in the container's ID map, other than those for bound folders. plan/config/id-map.ts writes them. */
export const IDMAP: Property<IdRange[]> = {
  schema: list(range, 160),
  toInput(given) {
    if (given === undefined || hasUnknown(given)) return given;
    const clash = clashIn(given);
    if (clash) throw invalidArguments([`idmap: ${clash}`]);
    return listOrAbsent(tidy(given));
  },
  read({ guest, spec: { idmap = [] }, memory }) {
    const [actual, forFolders] = [exceptionsIn(guest.config), containerWideRanges(memory.claims?.folderOwners)];
    return listOrAbsent(same(actual, tidy([...idmap, ...forFolders])) ? idmap : without(actual, forFolders));
  },
  cost: ({ to = [], desired }) =>
    whileStopped(
      `the container is stopped for this, which also changes the owners of the files on its own disks${isSecret(desired.__helper, "idmap") ? "" : subIdLines(to)}`,
    ),
  whenUnset: "delete",
  needsPreflight: true,
  hidesValue: true,
  discover: "always",
};
