# shellcheck shell=bash
# Writes the program's files. Given: record, the container's record of what is done.
# shellcheck disable=SC2154
set -uo pipefail
mkdir -p "$record/files" || exit
failure=0
trap 'exit $failure' EXIT

refuse() {
  printf 'problem=%s\nremedy=%s\n' "$1" "$2" >"$HELPER_WORK/failure"
  exit 2
}

essence() { sha256sum <"$1" && stat -c '%a %u %g' "$1"; }

# write_file NAME PATH MODE OWNER MODE_IF_NEW: NAME is the content's file, and the name in the record.
write_file() {
  # One that fails keeps no other from being written.
  (set -e && write_one "$@")
  local status=$?
  ((status == 0)) || failure=$status
}

write_one() {
  draft=
  trap 'rm -f "$draft"' EXIT
  local note=$record/files/$1 target mode=$5
  mkdir -p "${2%/*}/"
  target=$(readlink -f "$2") || refuse "$2 is a link that leads nowhere." "Let a step remove the link or make its folder, or choose another path."
  [[ ! -e $target || -f $target ]] || refuse "$2 is there, and is no regular file." "Choose another path."
  draft=$(mktemp "${target%/*}/.helper-container.XXXXXX")
  cat "$HELPER_WORK/$1" >"$draft"
  if [[ -f $target ]]; then
    mode=$(stat -c %a "$target")
    chown "$(stat -c %u:%g "$target")" "$draft"
  fi
  [[ -z $4 ]] || chown "$4" "$draft" || refuse "$2 cannot get the owner $4." "Give a user and group that exist once the steps have run, or their numbers."
  chmod "${3:-$mode}" "$draft"

  if [[ ! -f $target || $(essence "$target") != "$(essence "$draft")" ]]; then
    # What we did not write ourselves is the installer's, or somebody's edit.
    if [[ -f $target && $(sha256sum <"$target") != "$(cat "$note" 2>/dev/null)" ]]; then
      mkdir -p "$record/replaced${2%/*}"
      cp -p "$target" "$record/replaced$2.$(date +%Y%m%d-%H%M%S).$$"
    fi
    : >"$note.changed"
    sync "$draft"
    mv -f "$draft" "$target"
    echo "Wrote $2"
  fi
  rm -f "$draft"
  # Proxmox would put its own section into it at each start.
  [[ $2 != /etc/hosts ]] || : >/etc/.pve-ignore.hosts
  sha256sum <"$HELPER_WORK/$1" >"$note"
}
