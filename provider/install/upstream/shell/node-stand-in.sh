# Lets the part of a ct/ script that attaches a volume and then fills it run inside the container, which has the volume.
set -Eeo pipefail
trap error_handler ERR

pct() {
  case $1 in
  exec) "${@:4}" ;; # pct exec ID -- COMMAND
  status) echo "status: running" ;;
  set | stop | start | reboot) ;;
  *) fatal "The script wants 'pct $1' on the node, which is not done for it." ;;
  esac
}

ct_exec() { "$@"; }
ct_exec_hint() { echo "pct exec $CTID -- $*"; }
# SIZE PATH
ct_attach_volume() { mkdir -p "$2"; }
# Scripts restart the container for a feature or a volume, and it has had those from the start.
ct_restart() { :; }
