# shellcheck shell=bash
# Makes an apt repository in FIRST and, if a package is NEWER, its next state in LATER. apt.ts sets the variables.

make_key() {
  GNUPGHOME=$(mktemp -d)
  export GNUPGHOME
  trap 'gpgconf --kill gpg-agent; rm -rf "$GNUPGHOME"' EXIT
  gpg --batch --quiet --passphrase '' --quick-generate-key 'Stand-in vendor' ed25519 sign never 2>/dev/null
  if [[ -z $KEYRING ]]; then
    gpg --armor --export >"$KEY"
  else
    gpg --export | put "keyring$KEYRING"
    OUT=$KEY VERSION=1 make_deb keyring stand-in-archive-keyring
  fi
}

write_index() (
  local index=$COMPONENT/binary-amd64/Packages
  cd "$1"
  dpkg-scanpackages pool 2>/dev/null | put "dists/$SUITE/$index"
  cd "dists/$SUITE"
  printf '%s\n' "Suite: $SUITE" "Codename: $SUITE" "Date: $(date -Ru)" 'Architectures: amd64' \
    "Components: $COMPONENT" SHA256: " $(sha256sum <"$index" | cut -c-64) $(stat -c %s "$index") $index" >Release
  [[ -z $KEY ]] || gpg --batch --quiet --clearsign --output InRelease Release
)

# rename_package OLD NEW. Debian's package conflicts with the vendor's, which it now is.
rename_package() {
  local files=("$FIRST/pool/$1"_*.deb) version
  version=$(dpkg-deb --field "${files[0]}" Version)
  repack "${files[0]}" "$FIRST/pool/$2.deb" \
    sed -i -E -e '/^(Conflicts|Breaks|Replaces|Provides):/d' -e "s/^Package: .*/Package: $2\nProvides: $1 (= $version)/"
  rm "${files[0]}"
}

# The packages of one source depend on each other's exact version, so they move together.
issue_newer() {
  local file old
  old=$(sed -n "/^Package: $NEWER\$/,/^\$/s/^Version: //p" "$FIRST/dists/$SUITE/$COMPONENT/binary-amd64/Packages")
  [[ -n $old ]]
  cp -al "$FIRST/pool" "$LATER/"
  for file in "$LATER"/pool/*.deb; do
    [[ $(dpkg-deb --field "$file" Version) == "$old" ]] || continue
    reissue "$file" "${file%.deb}+newer.deb" +newer
    rm "$file"
  done
}

mkdir -p "$FIRST/pool"
# shellcheck disable=SC2086
[[ -z $PACKAGES ]] || download_with_dependencies "$FIRST/pool" $PACKAGES
for names in $RENAMED; do rename_package "${names%=*}" "${names#*=}"; done
[[ -z $KEY ]] || make_key
write_index "$FIRST"
if [[ -n $NEWER ]]; then
  issue_newer
  write_index "$LATER"
fi
