// Templates as a real node has them: archives, and older than the packages on offer.
import fs from "node:fs";
import { EXTRA_PACKAGES } from "../../lab/host/servers";
import { LAB, TEMPLATE } from "../../lab/state";
import { run } from "../../lab/system";

const ROOT = `${LAB}/template/privileged`;

/** Does `make` once in a lab, since `reset` keeps these. */
function kept(name: string, make: (path: string) => void): string {
  const path = `${LAB}/kept/${name}`;
  fs.mkdirSync(`${LAB}/kept`, { recursive: true });
  if (!fs.existsSync(path)) make(path);
  return path;
}

/** Makes the Debian 13 template on `local` a real archive, which `pct create` has to unpack. */
export function packTemplate(): void {
  const archive = kept(TEMPLATE, (file) =>
    run("tar", ["-cf", file, "-I", "zstd -1", "--numeric-owner", "--xattrs", "-C", ROOT, "."]),
  );
  fs.copyFileSync(archive, `${LAB}/storage/pve/local/template/cache/${TEMPLATE}`);
}

// From the installed files and dpkg's own record of them.
const REPACK = `set -e; cd "$(mktemp -d "$1.XXXXXX")"; info=$0/var/lib/dpkg/info/$2
[ -e "$info.list" ] || info=$info:$(dpkg --print-architecture)
sed 's|^/|./|' "$info.list" | tar -C "$0" --no-recursion --ignore-failed-read -T - -cf - 2>/dev/null | tar -xpf -
mkdir DEBIAN
for file in "$info".*; do [ "\${file##*.}" = list ] || cp -p "$file" "DEBIAN/\${file##*.}"; done
dpkg-query --admindir="$0/var/lib/dpkg" -s "$2" |
  sed -E '/^Conffiles:/,/^[^ C]/{/^Conffiles:|^ /d}; /^(Status|Config-Version):/d; s/^Version: .*/&+lab1/' >DEBIAN/control
dpkg-deb -Zxz -z1 --build . "$1" >/dev/null; rm -r "$PWD"`;

/** Offers a newer version of these packages of the template: the same files, and `+lab1` after the number. */
export function offerUpgrades(names: string[]): void {
  fs.mkdirSync(EXTRA_PACKAGES, { recursive: true });
  for (const name of names) {
    const file = kept(`${name}_lab1.deb`, (target) => run("sh", ["-c", REPACK, ROOT, target, name]));
    fs.copyFileSync(file, `${EXTRA_PACKAGES}/${name}_lab1.deb`);
  }
  run("sh", ["-c", 'cd "$0" && dpkg-scanpackages . >Packages 2>/dev/null', EXTRA_PACKAGES]);
}
