import { baseKey, canHaveBase, fingerprint } from "../../install";
import { claimFields, distinct, formatMarker, formatRecord, ownDescription } from "../../model";
import { parseVolume, type ConfigValues } from "../../proxmox";
import type { Action, Creation } from "../actions";
import { createOptions } from "../config/edit";
import { allowIdsOn } from "../config/node-ids";
import { markerFor, recordBeside } from "../config/marker";
import { takenOver } from "../finding/ownership";
import { allGuests, every, last, tell, type Rule, type Situation } from "../situation";
import { findBackup } from "./find-backup";
import { planRestore } from "./restore";
import { planFromTemplate, requireFreeId } from "./template";

const BASE_GIB = 4;
const NETWORK_OPTIONS = ["net0", "nameserver", "searchdomain"];

export const homeNode = ({ desired: { spec, stored, run }, observed }: Situation): string =>
  spec.node ?? stored?.node ?? run.defaultNode ?? observed.inventory.localNode;

/** A create that broke off is begun again under its old ID, if that is still free. */
function fixedId({ desired: { spec, stored }, observed }: Situation): number | undefined {
  return (stored && !observed.inventory.guests.has(stored.ctid) ? stored.ctid : undefined) ?? spec.settings.ctid;
}

function plan(s: Situation): Action {
  const { spec, stored, replacedId } = s.desired;
  const node = homeNode(s);
  const mayRestore = !stored || stored.__state.isInherited;
  const backup = mayRestore ? findBackup(s, node) : undefined;
  if (backup) {
    const { creation, warnings } = planRestore(s, node, backup);
    const words = tell(s, "warn", ...warnings) ?? tell(s, "info", `Restoring ${backup.volid}`);
    return words ?? { kind: "planCreation", creation, remember: takenOver(s.memory, backup.marker) };
  }
  const isLatest = mayRestore && spec.restoreFrom !== undefined && replacedId === undefined;
  const words = isLatest
    ? tell(s, "info", `Storage ${spec.backupTo} has no backup of this resource, so none is restored.`)
    : undefined;
  requireFreeId(allGuests(s), fixedId(s));
  const action = words ?? planFromTemplate(s, node, spec, s.memory);
  if (action.kind !== "planCreation") return action;
  const gpuDevices = distinct(s.memory.gpuDevices, Object.keys(action.creation.choices.gpu ?? {}));
  return { ...action, remember: { ...claimFields(s.memory, spec), gpuDevices } };
}

/** Under `helper:reuseBase`, an app's container is made from a prepared template. Its scratch container takes the app's place in the network. */
function prepareBase(
  { desired: { spec, run } }: Situation,
  { node, source: { template = "" }, choices, id, templates = [] }: Creation,
): Action | undefined {
  const { os, version } = spec.settings;
  if (!run.reuseBase || spec.app === undefined || !canHaveBase(os)) return undefined;
  const file = template.replace(/.*\//, "");
  const architecture = /_([a-z0-9]+)\.tar/.exec(file)?.[1] ?? "";
  // A template that the program names has a base of its own, beside that of the newest.
  const system =
    spec.template === undefined
      ? `${os}${version}${architecture}`.replace(/[^\w.]/g, "")
      : fingerprint(file).slice(0, 12);
  const options = {
    ...Object.fromEntries(
      Object.entries(createOptions(spec, choices)).filter(([key]) => NETWORK_OPTIONS.includes(key)),
    ),
    ...{ hostname: "helper-container-base", unprivileged: "1", features: "nesting=1,keyctl=1", memory: "1024" },
    rootfs: `${choices.storage}:${BASE_GIB}`,
  };
  const base = { storage: parseVolume(template).storage ?? "", system, key: baseKey(file) };
  return { kind: "prepareBase", node, template, base, options, avoid: id.avoid, templates };
}

function fromTemplate(s: Situation, creation: Creation): Action {
  const { spec, stored, replacedId } = s.desired;
  const prepared = last(s, "prepareBase");
  const preparation = prepared ? undefined : prepareBase(s, creation);
  if (preparation) return preparation;
  // The base may be damaged, or another run may have just put a newer one in its place.
  const failure = every(s, "create")[0]?.error;
  if (failure && failure.phase !== "create") throw failure;
  const base = failure ? undefined : prepared?.result;
  const warning = `The base ${prepared?.result} could not be unpacked, so the app installs the ordinary way. If that happens again, remove it under the storage's CT Templates.`;
  const given: ConfigValues = stored?.mac === undefined ? {} : { net0: `name=eth0,hwaddr=${stored.mac}` };
  const marker = markerFor(spec, 0, s.memory.token);
  const record = recordBeside(`${formatMarker(marker)}${spec.description ?? ""}`, formatRecord(s.memory));
  return (
    (failure && tell(s, "warn", warning)) ?? {
      kind: "create",
      node: creation.node,
      source: base === undefined ? creation.source : { template: base },
      // A replacement keeps the ID, whatever is named after it: that is its predecessor's.
      id: { fixed: fixedId(s), preferred: replacedId, avoid: creation.id.avoid.filter((id) => id !== replacedId) },
      options: createOptions(spec, creation.choices, given),
      marker: { ...marker, record },
      notes: "",
      description: spec.description,
      ...(base !== undefined && { mayFail: true }),
    }
  );
}

/** Makes the container, stopped: from the backup that `restoreFrom` means, or else from a template. */
export const create: Rule = (s) => {
  const { spec } = s.desired;
  const creation = last(s, "planCreation")?.action.creation;
  if (!creation) return plan(s);
  const { node, source, id, backup } = creation;
  if (!backup) return fromTemplate(s, creation);
  const restored = s.memory.installed ? "1" : undefined;
  const marker = {
    ...markerFor(spec, 0, backup.marker.token),
    os: backup.marker.os,
    restored,
    record: backup.marker.record,
  };
  // Protection would forbid the program's changes of mounts. It is set again last, if the program has it.
  const options = { ...backup.disks, ...(spec.settings.protection !== undefined && { protection: "0" }) };
  const notes = { notes: backup.notes, description: ownDescription(backup.notes) };
  return allowIdsOn(s, node, backup.exceptions) ?? { kind: "create", node, source, id, options, marker, ...notes };
};
