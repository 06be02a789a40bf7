# shellcheck shell=bash
# Work on the folders of a container. Needs guest_folders (guest-folders.pl) and edit_config.

# while_mounted ID COMMAND...: runs the command with a stopped container's disks mounted at $root.
while_mounted() {
  local id=$1 output status root=/var/lib/lxc/$1/rootfs
  shift
  if lxc-ls --running -1 | grep -qx "$id *"; then
    echo "the container was started meanwhile"
    return 1
  fi
  if output=$(pct mount "$id" 2>&1); then
    "$@"
    status=$?
  else
    status=$?
    echo "$output"
    # A mount that fails leaves its lock behind. But a lock that it met is somebody else's.
    [[ $output != *"is locked"* && $output != *"got timeout"* ]] || return $status
  fi
  pct unmount "$id" || return
  return $status
}

inspect_mounted() { guest_folders inspect "$root" "$@"; }

# without_submounts FOLDER SCRIPT ARGUMENT...: runs the script in a view of the folder that lacks whatever is mounted
# below it, so that a bound folder of the node is neither copied nor deleted.
without_submounts() {
  local folder=$1 script=$2 view status
  shift 2
  view=$(mktemp -d /run/helper-container-view.XXXXXX) || return
  unshare --mount sh -c 'mount --bind "$1" "$2" && cd "$2" && shift 2 && '"$script" sh "$folder" "$view" "$@"
  status=$?
  rmdir "$view"
  return $status
}

# fill_volume FOLDER STAGING EDIT...: moves the folder's files, owner and mode onto the volume at STAGING, and makes
# the edit that mounts the volume in the folder's place. The originals go last, so a crash loses nothing.
fill_volume() {
  local folder=$1 staging=$2 found before
  shift 2
  found=$(guest_folders inspect "$root" "$folder") && before=$(guest_folders inspect "$root" "$staging") || return
  if ! [[ $before =~ ^folder\ (plain|own|files)$ ]] || ! mountpoint -q "$root$staging"; then
    echo "no volume is mounted at $staging"
    return 1
  fi
  case $found in
  "folder absent") ;;
  "folder plain" | "folder own" | "folder files")
    if ! without_submounts "$root$folder" 'cp -a --remove-destination . "$1/"' "$root$staging" || ! sync -f "$root$staging"; then
      [[ $before == "folder files" ]] || find "$root$staging" -mindepth 1 -xdev ! -name lost+found -delete
      return 1
    fi
    ;;
  *)
    echo "$folder is no folder, or its path goes through a link: ${found#folder }"
    return 1
    ;;
  esac
  guest_folders claim "$root" "$staging" && edit_config "$@" || return
  # Folders that something is mounted on cannot go, and need not.
  [[ $found != "folder files" ]] || without_submounts "$root$folder" 'find . -mindepth 1 -xdev -delete' 2>/dev/null
  umount "$root$staging" && rmdir "$root$staging"
  return 0
}

# For the view of a read-only volume, which is a bind, a file system on a disk, or an image behind a read-only loop
# device. `losetup -d` frees the second loop device only when the view ends.
MAKE_WRITABLE='{
  [ -w . ] || mount -o remount,bind,rw "$PWD"
  [ -w . ] || mount -o remount,rw "$PWD" 2>/dev/null || {
    image=$(losetup -nO BACK-FILE "$(findmnt -no SOURCE "$PWD")") && loop=$(losetup -f --show "$image") &&
      { mount "$loop" "$PWD"; losetup -d "$loop"; cd "$PWD"; }
  }
}'

# shift_owners PERL FOLDERS SHIFTS BACK EDIT...: changes the owners on the disks at FOLDERS, one a line, and then makes
# the edit that gives the container its new map. After a failure the owners are shifted back.
shift_owners() {
  local perl=$1 folders=$2 shifts=$3 back=$4
  shift 4
  each_disk() {
    local folder
    while IFS= read -r folder; do
      without_submounts "$root$folder" "$MAKE_WRITABLE"' && perl -e "$1" -- $2' "$perl" "$1" || return
    done <<<"$folders"
  }
  each_disk "$shifts" && edit_config "$@" && return
  each_disk "$back"
  return 1
}
