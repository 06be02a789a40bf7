import { GUEST_KEYS } from "../../install";
import { cost, IN_PLACE, INSTALL_DIRECTIVES, NOT_KNOWN, NOTED, same } from "../../model";
import type { GuestInstallSpec, GuestInstallState, InstallMemory, InstallSpec } from "../../model";
import { hasUnknown } from "../../settings";
import { changeOf, planDirectives, withUnfinished, type Change } from "./change";
import { isSameApp } from "../inputs/former-app";

/** What changes about the software inside a container, for both kinds of resource. */
export function planSoftware(desired: InstallSpec, state: InstallSpec & { __state: InstallMemory }): Change[] {
  // Pulumi's resource options reach a refresh or a delete only through the state, so new ones must be stored.
  const hasNewOptions = (["secrets", "timeouts", "ignored"] as const).some(
    (name) => !same(desired.__helper[name], state.__helper[name]),
  );
  return [
    ...planDirectives(INSTALL_DIRECTIVES, { desired, reported: state, state }),
    ...changeOf("bookkeeping", hasNewOptions && NOTED),
  ];
}

/** The plan of a HelperInstall. */
export function planGuestInstall(spec: GuestInstallSpec, state: GuestInstallState): Change[] {
  const isOpen = hasUnknown(spec.ctid);
  const isElsewhere = !isOpen && spec.ctid !== state.ctid;
  const isOtherApp = !isElsewhere && !isSameApp(spec, state);
  const changes = [
    ...planSoftware(spec, state),
    ...changeOf("ctid", isOpen && NOT_KNOWN),
    ...changeOf(
      "ctid",
      isElsewhere && cost("replace", "the install runs in the other container, and leaves this one as it is"),
    ),
    ...changeOf(
      "app",
      isOtherApp && cost("refused", "one app cannot be installed over another. Make a new container for it"),
    ),
    ...GUEST_KEYS.flatMap((key) => changeOf(key, !same(spec.settings[key], state.settings[key]) && IN_PLACE)),
    ...changeOf(
      "bookkeeping",
      (!same(spec.settings, state.settings) || spec.__helper.urn !== state.__helper.urn) && NOTED,
    ),
  ];
  return withUnfinished(changes, spec, state.__state);
}
