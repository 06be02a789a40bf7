# shellcheck shell=bash
# Takes Debian to its next release, as its release notes say to. It follows packages.sh.
# Each function takes the next release's number, and the codenames of this release and the next.

MIB=$((1024 * 1024))
LISTS_MIB=300
SPARE_MIB=200
# On the disk, since package lists are too large for a small container's memory.
trial=/var/cache/helper-container-upgrade
trap 'rm -rf "$trial"' EXIT

in_trial=(-o "Dir::Etc::SourceList=$trial/sources.list" -o "Dir::Etc::SourceParts=$trial/sources.list.d"
  -o "Dir::State::Lists=$trial/lists" -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=)

rewrite_sources() { # FOLDER OLD NEW [OFFERED]
  perl "$HELPER_WORK/rewrite-sources.pl" "$@"
}

copy_sources() {
  rm -rf "$trial"/sources.list*
  mkdir -p "$trial/lists/partial"
  # A source's address may hold a password.
  mkdir -m 700 "$trial/sources.list.d"
  if [[ -e /etc/apt/sources.list ]]; then install -m 600 /etc/apt/sources.list "$trial/"; fi
  if [[ -d /etc/apt/sources.list.d ]]; then find -L /etc/apt/sources.list.d -maxdepth 1 -type f -exec cp -L -t "$trial/sources.list.d" {} +; fi
}

require_room() { # MIB
  local free
  free=$(($(df --block-size=1 --output=avail /var/cache | tail -n 1) / MIB))
  ((free >= $1)) || refuse 114 "The upgrade needs $1 MiB on the root disk, which has $free MiB free. It was not begun." \
    "Raise \`disk\` by $((($1 - free + 1023) / 1024)), or free some space."
}

# What is downloaded, and how much more the new packages take than the old ones.
needed_mib() {
  apt_get "${in_trial[@]}" dist-upgrade --print-uris | tr -d , | awk -v spare=$SPARE_MIB '
    /^\047/ { bytes += $3 }
    /^After this operation .* additional/ { bytes += $4 * ($5 == "GB" ? 1e9 : $5 == "MB" ? 1e6 : 1e3) }
    END { printf "%d", bytes / 1048576 + spare }'
}

# Tries the new sources on a copy, and leaves in $HELPER_WORK/offered those that have the next release.
check_upgrade() {
  local candidate removals name
  [[ $manager == apt && $(source /etc/os-release && echo "$ID") == debian ]] ||
    refuse 238 "Only Debian is upgraded in place." "Upgrade it by hand, then run \`pulumi refresh\`."
  apt_refresh
  require_room $LISTS_MIB
  copy_sources
  rewrite_sources "$trial" "$2" "$3"
  echo "Asking each source for $3. Some may lack it."
  apt_get "${in_trial[@]}" update || true
  apt-get "${in_trial[@]}" indextargets --format '$(REPO_URI) $(RELEASE)' >"$HELPER_WORK/offered"
  copy_sources
  rewrite_sources "$trial" "$2" "$3" "$HELPER_WORK/offered" >/dev/null
  apt_get "${in_trial[@]}" update

  # This package's version is the release's number.
  candidate=$(apt-cache "${in_trial[@]}" policy base-files | sed -n 's/^ *Candidate: //p')
  dpkg --compare-versions "$candidate" ge "$1" || refuse 100 "The container's sources do not offer Debian $1 ($3). The upgrade was not begun." \
    "Check its mirror in /etc/apt, and that no pin in /etc/apt/preferences.d holds it at $2."
  # apt cannot plan on top of an interrupted dpkg, which the upgrade finishes first.
  ! apt_is_interrupted || return 0

  removals=$(apt_get "${in_trial[@]}" dist-upgrade --simulate | awk '$1 == "Remv" { print $2 }')
  for name in $removals; do
    [[ $(apt-cache "${in_trial[@]}" madison "$name") != *" $2"[-/\ ]* ]] ||
      refuse 100 "The upgrade would remove $name, whose source has no $3. It was not begun." \
        "Wait until its maker supports Debian $1, or remove the package yourself."
  done
  require_room "$(needed_mib)"
}

upgrade() {
  local was left now
  was=$(</etc/debian_version)
  note_versions
  apt_refresh
  apt_mend
  apt_upgrade
  apt-get clean
  check_upgrade "$@"
  rm -rf "$trial"

  left=$(rewrite_sources /etc/apt "$2" "$3" "$HELPER_WORK/offered")
  apt_get update
  apt_get upgrade
  apt_get dist-upgrade
  apt-get clean
  now=$(</etc/debian_version)
  dpkg --compare-versions "$now" ge "$1" || refuse 100 "apt is done, but the container still has Debian $now." \
    "Check \`apt-mark showhold\` and /etc/apt/preferences.d in it."

  notice "Upgraded Debian from $was to $now."
  tell_changes
  [[ -z $left ]] || notice "These sources have no $3, and stay at $2: $(some_of <<<"$left")."
  tell_held_back
}
