// The `acl:` lines of user.cfg. Call what changes them with the cluster lock.
import { userEntries, writeUserEntries } from "./cluster-files";

export interface Grant {
  path: string;
  /** A user, `@group`, or `user!token`. */
  member: string;
  role: string;
  propagate: boolean;
}

export function readGrants(): Grant[] {
  return userEntries("acl").flatMap(([propagate, paths = "", members = "", roles = ""]) =>
    paths
      .split(",")
      .flatMap((path) =>
        members
          .split(",")
          .flatMap((member) => roles.split(",").map((role) => ({ path, member, role, propagate: propagate !== "0" }))),
      ),
  );
}

function collect(pairs: [key: string, item: string][]): [string, string][] {
  const keys = [...new Set(pairs.map(([key]) => key))].sort();
  return keys.map((key) => [
    key,
    pairs
      .flatMap(([other, item]) => (other === key ? item : []))
      .sort()
      .join(),
  ]);
}

/** Members who have the same roles on a path share a line. */
function writeGrants(grants: Grant[]): void {
  const rolesOf = collect(grants.map((g) => [`${g.path}:${Number(g.propagate)}:${g.member}`, g.role]));
  const membersOf = collect(rolesOf.map(([key, roles]) => [key.replace(/[^:]+$/, roles), key.split(":")[2]!]));
  const lines = membersOf.map(([key, members]) => {
    const [path, propagate, roles] = key.split(":");
    return [propagate!, path!, members, roles!];
  });
  writeUserEntries("acl", lines);
}

const others = (grants: Grant[]): Grant[] =>
  readGrants().filter(
    (old) => !grants.some((g) => g.path === old.path && g.member === old.member && g.role === old.role),
  );

/** root@pam may do everything anyway, and is never stored. */
export const grant = (grants: Grant[]): void =>
  writeGrants([...others(grants), ...grants.filter(({ member }) => member !== "root@pam")]);
export const revoke = (grants: Grant[]): void => writeGrants(others(grants));
export const grantsOn = (id: number): Grant[] => readGrants().filter(({ path }) => path === `/vms/${id}`);
