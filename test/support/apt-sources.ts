// Package sources in a folder of a container, for the real apt to patch and upgrade from.
import { inGuest } from "./lab";

/** Each function builds what it says in /srv/apt/SOURCE, in the suite that it is given. */
const TOOLS = `set -e
index() { (cd "/srv/apt/$1"; lists=dists/$2/main/binary-$(dpkg --print-architecture); mkdir -p "$lists" "pool/$2"
  apt-ftparchive packages "pool/$2" >"$lists/Packages"
  apt-ftparchive -o "APT::FTPArchive::Release::Codename=$2" -o APT::FTPArchive::Release::Components=main release "dists/$2" >Release
  mv Release "dists/$2/"); }
publish() { mkdir -p "/srv/apt/$1/pool/$2"; dpkg-deb -Znone --build "$3" "/srv/apt/$1/pool/$2" >/dev/null; rm -r "$3"; index "$1" "$2"; }
# offer SOURCE SUITE NAME VERSION [CONTROL_LINE] [POSTINST]: a package with the config file /etc/NAME.conf.
offer() { mkdir -p /tmp/p/DEBIAN /tmp/p/etc; echo "as of $4" >"/tmp/p/etc/$3.conf"; echo "/etc/$3.conf" >/tmp/p/DEBIAN/conffiles
  printf 'Package: %s\\nVersion: %s\\nArchitecture: all\\nMaintainer: lab\\n%sDescription: test\\n' "$3" "$4" "\${5:+$5$'\\n'}" >/tmp/p/DEBIAN/control
  printf '#!/bin/sh\\n%s\\n' "\${6-}" >/tmp/p/DEBIAN/postinst; chmod +x /tmp/p/DEBIAN/postinst; publish "$1" "$2" /tmp/p; }
# offer_release SUITE NUMBER: base-files, which says which Debian this is.
offer_release() { mkdir -p /tmp/p/DEBIAN
  sed 's|^/|./|' /var/lib/dpkg/info/base-files.list | grep -vE '^./(proc|sys|dev|run|tmp)' | tar -C / --no-recursion --ignore-failed-read -T - -cf - 2>/dev/null | tar -C /tmp/p -xpf -
  sed -i -E "s/base-files \\(<< [^)]*/base-files (<< 1/; s/base-files \\(>= [^)]*/base-files (>= 1/" /var/lib/dpkg/status
  dpkg-query -s base-files | sed -E "/^Conffiles:/,/^[^ C]/{/^Conffiles:|^ /d}; /^(Status|Config-Version):/d; s/^Version: .*/Version: $2.1/" >/tmp/p/DEBIAN/control
  echo "$2.1" >/tmp/p/etc/debian_version; sed -i "s/^VERSION_ID=.*/VERSION_ID=\\"$2\\"/" /tmp/p/usr/lib/os-release; publish debian "$1" /tmp/p; }
add() { apt-get -qq update; apt-get -qq --allow-downgrades -o Dpkg::Options::=--force-confnew install "$@" >/dev/null; }
`;

export const withAptTools = (ctid: number, script: string): string => inGuest(ctid, TOOLS + script);
