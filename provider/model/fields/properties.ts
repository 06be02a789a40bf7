import * as z from "zod/mini";
import { formatProperties, isOn, parseProperties, sameNotes } from "../../proxmox";
import { cost } from "../cost";
import { MARKER_PREFIX, ownDescription } from "../stored/marker";
import { BACKUP_SCHEDULE } from "./backup-schedule";
import { digits, flag, numeric, option, valuesOf } from "./config-options";
import type { Property } from "./definition";
import { LXC } from "./raw-options";
import { IDMAP } from "./idmap";
import { anyText, object, optional, text, toggle, whole, wholeNumber } from "./schemas";

const property = <Value>(definition: Property<Value>): Property<Value> => definition;

const seconds = optional(whole(0, "expected whole seconds"));
const startup = object({ order: wholeNumber, upDelay: seconds, downDelay: seconds });

function parseStartup(text: string | undefined): z.output<typeof startup> | undefined {
  const { order, up, down } = parseProperties(text, "order");
  return text === undefined ? undefined : { order: numeric(order), upDelay: numeric(up), downDelay: numeric(down) };
}

const description = z.pipe(
  // Proxmox takes 8192 characters, with the marker and the notes of others.
  anyText.check(
    z.maxLength(7000, "expected at most 7000 characters"),
    z.refine(
      (value) => !new RegExp(`^\\s*${MARKER_PREFIX} (v\\d|end)`, "m").test(value),
      "must not hold a marker's line",
    ),
  ),
  z.transform((value) => value.replace(/\r\n?/g, "\n").trim() || undefined),
);

/** The arguments that are one field each: what a `.vars` file cannot say of a container. */
export const PROPERTIES = {
  started: property({
    schema: toggle,
    default: true,
    read: ({ guest }) => guest.runtime !== undefined,
    cost: ({ to }) =>
      cost(
        "live",
        to
          ? "the container is started, and then gets whatever the program has and it lacks inside"
          : "the container is shut down",
      ),
  }),
  onBoot: property({
    schema: toggle,
    default: true,
    ...option("onboot", isOn, (on) => (on ? "1" : "0")),
    discover: "always",
  }),
  startup: property({
    schema: optional(startup),
    toInput: (given) => (Object.values(given ?? {}).some((value) => value !== undefined) ? given : undefined),
    ...option("startup", parseStartup, ({ order, upDelay, downDelay }) =>
      formatProperties({ order: digits(order), up: digits(upDelay), down: digits(downDelay) }),
    ),
    whenUnset: "delete",
    discover: "always",
  }),
  swap: property({ schema: optional(whole(0, "expected whole MiB")), ...option("swap", numeric), discover: "always" }),
  pool: property({
    schema: optional(text(/^\w[\w.-]*(\/\w[\w.-]*){0,2}$/, "expected a pool's name")),
    read: ({ guest }) => guest.pool,
    whenUnset: "delete",
    needsPreflight: true,
    discover: "always",
  }),
  firewall: property({
    schema: toggle,
    read: (view) => isOn(parseProperties(valuesOf(view).net0).firewall),
    write: (draft, on) => draft.patch("net0", { firewall: flag(on) }),
    discover: "unless-default",
  }),
  idmap: IDMAP,
  lxc: LXC,
  description: property({
    schema: optional(description),
    read({ guest, spec }) {
      const own = ownDescription(guest.config.description);
      return own !== undefined && sameNotes(own, spec.description ?? "") ? spec.description : own;
    },
    whenUnset: "delete",
    hidesValue: true,
  }),
  backupSchedule: BACKUP_SCHEDULE,
};
