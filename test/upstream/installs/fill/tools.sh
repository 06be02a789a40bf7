# shellcheck shell=bash
# For recipes, which run in an empty folder and make the file OUT of the release VERSION.
set -euo pipefail
umask 022

# put FILE [MODE], from stdin
put() { install -D -m "${2:-644}" /dev/stdin "$1"; }

# --- Debian ---

# apt-get as the container's would be, but on this machine's mirror.
template_apt() {
  mkdir -p "$APT_STATE"/{lists/partial,archives/partial,empty}
  echo '#clear APT::Update::Post-Invoke; #clear APT::Update::Post-Invoke-Success;' >"$APT_STATE/no-hooks.conf"
  local apt=(flock "$APT_STATE" apt-get -qq -c "$APT_STATE/no-hooks.conf" -o APT::Sandbox::User=root
    -o Acquire::Languages=none -o APT::Install-Recommends=false -o Dir::Cache::pkgcache=pkgcache.bin
    -o "Dir::State=$APT_STATE" -o "Dir::Cache=$APT_STATE" -o "Dir::State::status=$TEMPLATE/privileged/var/lib/dpkg/status"
    -o "Dir::Etc::SourceList=$TEMPLATE/mirror.list" -o "Dir::Etc::SourceParts=$APT_STATE/empty"
    -o "Dir::Etc::PreferencesParts=$APT_STATE/empty" -o "Dir::Etc::TrustedParts=$TEMPLATE/privileged/etc/apt/trusted.gpg.d")
  if [[ -z $(find "$APT_STATE" -maxdepth 1 -name updated -mtime 0) ]]; then
    "${apt[@]}" update >&2
    touch "$APT_STATE/updated"
  fi
  "${apt[@]}" "$@"
}

# download_with_dependencies FOLDER PACKAGE...: all that the template lacks.
download_with_dependencies() {
  local file files
  template_apt install --yes --download-only -- "${@:2}"
  files=$(template_apt install --print-uris -o "Dir::Cache::archives=$APT_STATE/empty" -- "${@:2}" | cut -d' ' -f2)
  mkdir -p "$1"
  for file in $files; do ln "$APT_STATE/archives/$file" "$1/${file//%3a/-}"; done
}

# unpack_debian PACKAGE...: into debian/
unpack_debian() {
  local file
  template_apt download -- "$@"
  for file in *.deb; do dpkg-deb --extract "$file" debian; done
  rm -- *.deb
}

# repack DEB NEW_DEB EDITOR...: the same files, with another control file.
repack() (
  cd "$(mktemp -d -p "$PWD")"
  dpkg-deb --control "$1" control
  "${@:3}" control/control
  ar x "$1"
  rm control.tar*
  tar -czf control.tar.gz -C control .
  ar rc "$2" debian-binary control.tar.gz data.tar*
)

# reissue DEB NEW_DEB SUFFIX: under a higher version, also in the bounds that tie it to its siblings.
reissue() {
  OLD=$(dpkg-deb --field "$1" Version) SUFFIX=$3 repack "$1" "$2" \
    perl -pi -e 's/(^Version: |\(= )\Q$ENV{OLD}\E(?=\)|$)|\(<< \Q$ENV{OLD}\E(?=\.1~)/$&$ENV{SUFFIX}/g'
}

# make_deb FOLDER NAME [DEPENDS]
make_deb() {
  printf '%s\n' "Package: $2" "Version: $VERSION" 'Architecture: amd64' 'Maintainer: Stand-in <vendor@lab.test>' \
    ${3:+"Depends: $3"} "Description: $2, packed for the stand-in internet" | put "$1/DEBIAN/control"
  dpkg-deb --root-owner-group -Znone --build "$1" "$OUT" >/dev/null
}

# --- npm and PyPI ---

npm_quietly() { npm --ignore-scripts --no-audit --no-fund --loglevel=error "$@" >/dev/null; }

# unpack_npm SPEC FOLDER
unpack_npm() {
  npm_quietly pack "$1"
  mkdir -p "$2"
  tar -xf ./*.tgz --no-same-owner --strip-components=1 -C "$2"
  rm -- *.tgz
}

pip_download() { python3 -m pip download --quiet --disable-pip-version-check "$@"; }

download_wheels() {
  pip_download --only-binary=:all: --python-version=3.13 --platform=manylinux{2014,_2_28,_2_34}_x86_64 "$@"
}

# --- Results ---

# make_tarball PATH...
make_tarball() { tar -c "$@" | gzip -1 >"$OUT"; }

# unit FILE COMMAND [SETTING...]
unit() {
  printf '%s\n' '[Service]' "ExecStart=$2" "${@:3}" '[Install]' 'WantedBy=multi-user.target' | put "$1"
}

# dummy_program FILE PORT: answers every GET with "dummy" and its VERSION.
dummy_program() {
  put "$1" 755 <<END
#!/usr/bin/python3
from http.server import BaseHTTPRequestHandler, HTTPServer

class Dummy(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(b"dummy $VERSION")

HTTPServer(("", $2), Dummy).serve_forever()
END
}
