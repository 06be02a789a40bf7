# shellcheck shell=bash
# Makes a base, unless another run just has. It runs detached, and only once at a time on a node.
# Given: storage, prefix, key, ctid, most_age, family, address_seconds, and the functions report, create, destroy, prepare, archive.
# shellcheck disable=SC2154
set -o pipefail
shopt -s nullglob
draft=

finish() {
  local status=$?
  rm -f "$draft"
  destroy
  report status $status
}
trap finish EXIT
trap 'exit 143' HUP INT TERM

folder=$(pvesm path "$storage:vztmpl/$prefix.tar.zst") || exit
folder=${folder%/*}
cd "$folder" || exit
# Another node may share the storage.
draft=$folder/.helper-container-base.$HOSTNAME.draft
now=$(date +%s)

# Prints the bases of this system, each after the time at which it was made.
bases() {
  local file
  for file in "$prefix"*; do
    if [[ ${file#"$prefix"} =~ ^[0-9a-f]+_([0-9]{10})\.tar\.zst$ ]]; then echo "${BASH_REMATCH[1]} $file"; fi
  done
}

while read -r made file; do
  if [[ $file == "$prefix${key}_"* ]] && ((now - made < most_age && made <= now)); then
    report base "$storage:vztmpl/$file"
    exit 0
  fi
done < <(bases)

report task "starting a container"
# What a node that lost its power has left.
destroy && create && pct start "$ctid" || exit
pid=$(lxc-info -n "$ctid" -p -H) || exit
SECONDS=0
until [[ $(nsenter -t "$pid" -n ip -o addr show dev eth0 scope global) == *" $family "* ]]; do
  ((SECONDS < address_seconds)) || { echo "The container got no address." && exit 118; }
  sleep 0.1
done

prepare || exit
report task "packing"
archive | zstd -q -1 -T0 >"$draft" && sync "$draft" || exit
base=$prefix${key}_$now.tar.zst
chmod 644 "$draft" && mv "$draft" "$base" || exit
bases | while read -r made file; do ((made >= now)) || rm -f -- "$file"; done
report base "$storage:vztmpl/$base"
