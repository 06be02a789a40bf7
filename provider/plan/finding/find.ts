import { ExitCode } from "../../errors";
import { hostNeeds } from "../../install";
import {
  atStage,
  describeOwner,
  freshMemory,
  isInNoState,
  readMarker,
  requireKnownFormat,
  type Marker,
} from "../../model";
import { describeGuest, isOn, requireQuorum } from "../../proxmox";
import type { Action } from "../actions";
import { requireOnNode } from "../checks/node";
import { findBackup } from "../creating/find-backup";
import { homeNode } from "../creating/create";
import { allGuests, hasInstalled, isOwn, last, refusal, tell, type Rule, type Situation } from "../situation";
import { absenceOf, allMarkers, findCopies, macOf, requireSameCluster, vanished } from "./locate";
import { findMarked, requireFit, requireUnheld, takenOver } from "./ownership";

/** The container that a create is to go on with instead of making one. A copy must be named by its ID. */
function findOwn(s: Situation): Action | undefined {
  const { spec, run } = s.desired;
  const all = allGuests(s);
  const marked = findMarked(s);
  const copies = allMarkers(all).filter(([, copied]) => isOwn(s, copied));
  const [id, copied] = copies.find(([ctid]) => run.reclaim.includes(ctid)) ?? [];
  const marker: Marker | undefined = marked ?? (copied && { ...copied, ctid: id as number });
  if (!marker)
    return tell(
      s,
      "warn",
      ...copies.map(
        ([ctid]) => `Container ${ctid} is a copy of an earlier container of this resource. It is left alone.`,
      ),
    );
  const { ctid, token } = marker;
  requireFit(marker, all.config(ctid), spec, `Container ${ctid}`);
  if (marked) requireUnheld(s, marker);
  requireKnownFormat(marker);
  const remember = isInNoState(marker) && !marker.restored ? { token } : takenOver(s.memory, marker);
  const words =
    marker.stage === "replacing" ? [] : [`Container ${ctid} has this resource's marker already. Going on with it.`];
  return tell(s, "info", ...words) ?? { kind: "track", ctid, token, as: "own", remember };
}

function findAdoptee(s: Situation): Action | undefined {
  const { spec } = s.desired;
  const { ctid = 0, os, unprivileged } = spec.settings;
  const all = allGuests(s);
  const entry = all.guests.get(ctid);
  if (!entry && findBackup(s, homeNode(s))) return undefined;
  if (entry?.type !== "lxc") {
    const found = entry
      ? `The ID ${ctid} belongs to ${describeGuest(all, entry)}.`
      : `There is no container ${ctid} to adopt.`;
    throw refusal(
      ExitCode.missingInput,
      found,
      "`helper-container discover` lists the containers. To make a new one, remove `adopt`.",
    );
  }
  const marker = readMarker(all.config(ctid).description, ctid);
  if (marker && !isOwn(s, marker)) {
    throw refusal(
      ExitCode.idInUse,
      `Container ${ctid} belongs to ${describeOwner(marker)}.`,
      "To rename a resource, use `aliases`. To hand a container over, drop it there with `pulumi state delete URN` (see `pulumi stack --show-urns`), and delete the marker from its notes.",
    );
  }
  // `adopt` is the word to take a container once. One that has been adopted may be in another state by now.
  if (marker?.adopted) requireUnheld(s, marker);
  const other = findMarked(s);
  if (other && other.ctid !== ctid)
    throw refusal(
      ExitCode.idInUse,
      `Container ${other.ctid} has this resource's marker already.`,
      "Adopt that one, or delete the marker from its notes.",
    );
  requireQuorum(all);
  const { ostype = "", template, unprivileged: actual } = all.config(ctid).values;
  const mismatch = [
    isOn(template) && "a template",
    os !== undefined && ["debian", "ubuntu", "alpine"].includes(ostype) && os !== ostype && `${ostype}, not ${os}`,
    unprivileged !== undefined && unprivileged !== isOn(actual) && (unprivileged ? "privileged" : "unprivileged"),
  ].find(Boolean);
  if (mismatch)
    throw refusal(
      ExitCode.invalidInput,
      `Container ${ctid} is ${mismatch}, which no update can change.`,
      "Make the program agree with it.",
    );
  const remember = atStage({ ...s.memory, token: marker?.token ?? s.memory.token }, "settingUp");
  return { kind: "track", ctid, as: "adoptee", remember };
}

/** An update whose container is not there. Only a create or a restore that broke off is begun again. */
function startAnew(s: Situation): Action | undefined {
  const { spec, stored, run } = s.desired;
  if (!stored || s.observed.history.some(({ rule, action }) => rule === findContainer && action.kind === "note"))
    return undefined;
  const { replacement } = absenceOf(s.observed.inventory, stored);
  const { restored, warnings } = findCopies(allGuests(s), stored, run);
  if (restored) throw restored;
  const words = tell(s, "warn", ...warnings);
  if (words) return words;
  const { ready, isInherited, token, clusterId, volumes } = s.memory;
  if (ready || replacement || ((isInherited ?? spec.adopt) && !findBackup(s, homeNode(s)))) throw vanished(stored.ctid);
  const blank = Object.fromEntries(Object.keys(s.memory).map((key) => [key, undefined]));
  const kept = s.observed.inventory.guests.has(stored.ctid) ? {} : volumes;
  return { kind: "note", remember: { ...blank, ...freshMemory(spec, token, clusterId), volumes: kept } };
}

export const findContainer: Rule = (s) => {
  if (last(s, "planCreation")) return undefined;
  if (s.desired.goal === "update") return startAnew(s);
  return s.desired.spec.adopt ? findAdoptee(s) : findOwn(s);
};

/** The container of a HelperInstall must be there, run, and be the one that was installed into. */
export const requireInstallable: Rule = (s) => {
  const { stored, spec } = s.desired;
  const { guest, ctid, inventory } = s.observed;
  if (last(s, "setCourse")) return undefined;
  if (stored) requireSameCluster(inventory, stored);
  if (!guest)
    throw refusal(ExitCode.missingInput, `There is no container ${ctid}.`, "Check `ctid`, or run `pulumi refresh`.");
  if (stored && macOf(guest.config) !== stored.mac) {
    const problem = `Container ${ctid} has another MAC than the one that was installed into.`;
    throw refusal(ExitCode.idInUse, problem, "If it is the right one, run `pulumi refresh`, then `pulumi up`.");
  }
  if (!guest.runtime)
    throw refusal(ExitCode.notRunning, `Container ${ctid} is not running.`, "Start it, then run `pulumi up` again.");
  if (spec.app !== undefined && !hasInstalled(s))
    requireOnNode(s, guest.node, { paths: [], sysctl: hostNeeds(spec.app).sysctl });
  return undefined;
};
