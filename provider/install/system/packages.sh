# shellcheck shell=bash
# What the tasks that upgrade a container's packages share. They never ask, and keep each config file that was changed.
set -Eeuo pipefail
exec 2>&1
trap 'blame "$BASH_COMMAND" "${FUNCNAME[0]-}" "$*"' ERR
export DEBIAN_FRONTEND=noninteractive UCF_FORCE_CONFFOLD=1 APT_LISTCHANGES_FRONTEND=none LC_ALL=C.UTF-8

MOST_NAMED=8

blame() { # COMMAND FUNCTION ARGUMENTS
  if [[ $2 == apt_get ]]; then echo "command=apt-get $3"; else echo "command=$1"; fi >"$HELPER_WORK/failure"
}

refuse() { # STATUS PROBLEM REMEDY
  printf 'problem=%s\nremedy=%s\n' "$2" "$3" >"$HELPER_WORK/failure"
  exit "$1"
}

notice() { printf '%s\n' "$*" | tee -a "$HELPER_WORK/notice"; }

# The first lines of its input as one, and how many more there are.
some_of() {
  awk -v most=$MOST_NAMED 'NR <= most { printf "%s%s", (NR > 1 ? ", " : ""), $0 }
    END { if (NR > most) printf ", and %d more", NR - most }'
}

apt_get() {
  apt-get --yes -o Acquire::Retries=2 -o APT::Update::Error-Mode=any -o Dpkg::Use-Pty=0 \
    -o Dpkg::Options::=--force-confdef -o Dpkg::Options::=--force-confold "$@"
}

apt_refresh() {
  apt_get update || refuse $? "The package lists could not be fetched, so no package was changed." \
    "Check the container's network, and mend or remove the source that the log names."
}

apt_is_interrupted() { [[ -n $(dpkg --audit) || -n $(ls -A /var/lib/dpkg/updates) ]]; }

apt_mend() {
  apt_is_interrupted || return 0
  echo "Finishing what an earlier run of dpkg left undone"
  # This fails for a package whose dependency is missing, which the next command fetches.
  dpkg --force-confdef --force-confold --configure --pending || true
  apt_get install --fix-broken "$@"
}

# Unlike dist-upgrade, this removes no package. The one that it removed might be the app.
apt_upgrade() { apt_get upgrade --with-new-pkgs "$@"; }

apt_pending() {
  if apt_is_interrupted; then echo dpkg; else apt_upgrade --simulate | sed -n 's/^Inst //p'; fi
}

apt_patch() {
  apt_mend --no-remove
  apt_upgrade
  apt-get clean
}

apt_held_back() { apt list --upgradable 2>/dev/null | sed -n 's|/.*upgradable.*||p'; }
apt_versions() { dpkg-query --show --showformat '${db:Status-Status} ${binary:Package} ${Version}\n' | awk '$1 !~ /^(not-installed|config-files)$/ { print $2, $3 }'; }

# apk writes a new config file beside one that was changed.
apk_refresh() { apk --wait 600 update; }
apk_pending() { apk upgrade --simulate | sed -En 's/^\( *[0-9]+\/[0-9]+\) //p'; }
apk_patch() { apk --wait 600 upgrade; }
apk_held_back() { :; }
apk_versions() { awk '/^P:/ { name = substr($0, 3) } /^V:/ { print name, substr($0, 3) }' /lib/apk/db/installed; }

if command -v apt-get >/dev/null; then
  manager=apt
elif command -v apk >/dev/null; then
  manager=apk
else
  refuse 238 "The container has neither apt nor apk, so it cannot be patched." \
    'Set `patch: false`, and upgrade its packages in a step.'
fi

note_versions() { "${manager}_versions" >"$HELPER_WORK/before"; }

# The log gets every package, and the user the first few.
tell_changes() {
  local upgraded added removed
  "${manager}_versions" >"$HELPER_WORK/after"
  compare() { awk "NR == FNR { was[\$1] = \$2 \"\"; next } $1" "$HELPER_WORK/$2" "$HELPER_WORK/$3"; }
  upgraded=$(compare '$1 in was && was[$1] != $2 { print $1, "from", was[$1], "to", $2 }' before after)
  added=$(compare '!($1 in was) { print $1 }' before after)
  removed=$(compare '!($1 in was) { print $1 }' after before)
  tell_count Upgraded "$upgraded"
  tell_count Added "$added"
  tell_count Removed "$removed"
}

tell_count() { # VERB LINES
  [[ -n $2 ]] || return 0
  local count
  count=$(wc -l <<<"$2")
  ((count <= MOST_NAMED)) || sed "s/^/$1: /" <<<"$2"
  notice "$1 $count package$( ((count == 1)) || echo s): $(some_of <<<"$2")."
}

tell_held_back() {
  local held
  held=$("${manager}_held_back" | some_of)
  [[ -z $held ]] || notice "Not upgraded, since they are on hold or would remove another package: $held."
}

survey() {
  local pending
  "${manager}_refresh"
  pending=$("${manager}_pending")
  grep -c . <<<"$pending" >"$HELPER_WORK/pending" || true
  [[ -n $pending ]] || tell_held_back
}

patch() {
  note_versions
  "${manager}_patch"
  tell_changes
  tell_held_back
}
