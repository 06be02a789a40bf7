# shellcheck shell=bash
# grow_volume ID KEY SIZE SIZE_BEFORE. Needs edit_config.
# `pct resize` grows the volume, writes size=, and only warns if the file system then fails to follow.
grow_volume() {
  local output status size=$3 line
  for _ in 1 2 3; do
    output=$(pct resize "$1" "$2" "$size" 2>&1)
    status=$?
    echo "$output"
    case $output in
    # The volume is large enough, and only another growth makes Proxmox try its file system again.
    *"Failed to update the container's filesystem"* | *"already at specified size"* | *"unable to shrink"*) size=+1M ;;
    *) return $status ;;
    esac
  done
  # With the size that the file system has, the config tells the truth, and the next run tries again.
  line=$(grep -m 1 "^$2:" "/etc/pve/lxc/$1.conf")
  [[ $line =~ size=[^,]+ ]] && edit_config "$1" find "$line" put "${line/"${BASH_REMATCH[0]}"/size=$4}"
  return 1
}
