// `pveum acl modify` and `delete`, which `pvesh set /access/acl` does too.
import { grant, revoke } from "../access";
import { userEntries } from "../cluster-files";
import { withClusterLock } from "../state";
import { dispatch, type Command } from "./command-line";
import { requireQuorum } from "./config-file";
import { notModelled, ParameterError } from "./output";
import { flag, required, splitList, text, type Values } from "./rules";

const BUILT_IN_ROLES = new RegExp(
  `^(Administrator|NoAccess|PVE(Admin|Auditor|SysAdmin|(Datastore|Mapping|Pool|SDN|VM)(Admin|User)|TemplateUser|UserAdmin))$`,
);
const isKnown = (kind: string, name: string): boolean => userEntries(kind).some(([known]) => known === name);

function requireKnown(kind: string, names: string[]): void {
  const unknown = names.find((name) => !isKnown(kind, name));
  if (!unknown) return;
  const [user, token] = unknown.split("!");
  const reason = token ? `no such token '${token}' for user '${user}'` : `${kind} '${unknown}' does not exist`;
  throw new Error(`ACL update failed: ${reason}`);
}

export function updateAcl({ path = "", propagate, delete: remove, ...lists }: Values): void {
  const [roles = [], users = [], groups = [], tokens = []] = [lists.roles, lists.users, lists.groups, lists.tokens].map(
    splitList,
  );
  const members = [...users, ...groups.map((group) => `@${group}`), ...tokens];
  if (members.length === 0) throw new ParameterError({ users: "either 'users', 'groups' or 'tokens' is required." });
  if (!/^\/(|vms(\/[1-9]\d{2,})?|(pool|storage|nodes)(\/[\w./-]+)?)$/.test(path)) {
    throw new ParameterError({ path: `invalid ACL path '${path}'` });
  }
  requireQuorum();
  withClusterLock(() => {
    requireKnown(
      "role",
      roles.filter((role) => !BUILT_IN_ROLES.test(role)),
    );
    requireKnown("group", groups);
    requireKnown("user", users);
    requireKnown("token", tokens);
    const grants = members.flatMap((member) =>
      roles.map((role) => ({ path, member, role, propagate: propagate !== "0" })),
    );
    (remove === "1" ? revoke : grant)(grants);
  });
}

export const ACL_RULES = {
  ...{ path: required(text(1)), roles: required(text(1)), propagate: flag },
  ...{ users: text(), groups: text(), tokens: text() },
};

const COMMANDS: Record<string, Command> = {
  modify: { positional: ["path"], rules: () => ACL_RULES, run: updateAcl },
  delete: { positional: ["path"], rules: () => ACL_RULES, run: (values) => updateAcl({ ...values, delete: "1" }) },
};

export function main([subject, ...args]: string[]): void {
  if (subject !== "acl") throw notModelled(`'pveum ${subject}'`);
  dispatch("pveum acl", COMMANDS, args);
}
