# Replaces the parts of upstream's library that need a terminal or the open internet, or that misreport a failure.
# run.sh says what the files in HELPER_WORK mean.

# --- Output: every command's own, and one plain line for a message ---

set_std_mode() { STD=""; }
STD=""
stop_spinner() { :; }
clear_line() { :; }
clear() { :; }
log_msg() { :; }

helper_say() {
  # A few commands write straight to the library's log.
  if [[ -s $HELPER_WORK/install.log ]]; then
    cat "$HELPER_WORK/install.log" >&2
    : >"$HELPER_WORK/install.log"
  fi
  # In a subshell, because the caller may still need its BASH_REMATCH.
  (helper_plain "$@") >&2
}

msg_info() { helper_say "${1:-}"; }
msg_warn() { helper_say "[WARN] ${1:-}"; }

# What the library says once the script has ended, such as that it has cleaned up, does not change how it ended.
msg_ok() {
  if [[ ! -e $HELPER_WORK/ended ]]; then : >"$HELPER_WORK/errors"; fi
  helper_say "[OK] ${1:-}"
}

msg_error() {
  if [[ ! -e $HELPER_WORK/ended ]]; then (helper_plain "${1:-}") >>"$HELPER_WORK/errors"; fi
  helper_say "[ERROR] ${1:-}"
}

# --- Network: the container's proxy, DNS and mirrors stay as they are ---

network_check() { :; }
configure_http_proxy() { :; }
if [[ $HELPER_ACTION == install ]]; then
  apt_update_safe() { apt-get -o Acquire::Retries=2 update; }
fi
case ${PKG_MANAGER:-} in
apt) pkg_update() { apt-get -o Acquire::Retries=2 update; } ;;
apk) pkg_update() { apk update; } ;;
esac

# --- Failure: the real status, and the line of the app's own script ---

# Whether a line is a bare `exit` after `[[ ... ]] && something`. Its status then only says that there was nothing to do.
helper_follows_test() {
  awk -v wanted="$1" '
    { indent = match($0, /[^ \t]/) }
    NR == wanted { found = $0 ~ /^[ \t]*exit[ \t]*$/ && last[indent] ~ /^[ \t]*\[.*\] && [^&|]*$/; exit }
    indent && $1 !~ /^(#|(fi|else|elif|done|esac|[}])$)/ { last[indent] = $0; for (deeper in last) if (deeper + 0 > indent) last[deeper] = "" }
    END { exit !found }' "$HELPER_SCRIPT"
}

# STATUS [LINE]
helper_note_end() {
  if [[ ! -e $HELPER_WORK/ended ]]; then echo "$1 ${2:-0}" >"$HELPER_WORK/ended"; fi
}

# The library may run the updater in a subshell, which is then the script's own too.
helper_in_own_shell() { [[ $BASHPID == "$HELPER_PID" || $BASHPID == "${HELPER_UPDATE_PID:-}" ]]; }

exit() {
  local helper_status=${1:-$?} helper_line
  # A subshell's failure is not the script's, and the library's EXIT trap only repeats a status.
  if helper_in_own_shell && [[ ! -e $HELPER_WORK/ended && ${FUNCNAME[1]:-} != on_exit ]]; then
    helper_find_line
    if (($# == 0 && helper_status == 1)) && helper_follows_test "$helper_line"; then helper_status=0; fi
    helper_note_end $((helper_status & 255)) "$helper_line"
  fi
  builtin exit "$helper_status"
}

error_handler() {
  local helper_status=$? helper_line
  local runs_download='(^|[ /])((ba)?sh|source|eval)( -[a-z]+)* "?[<$]\((curl|wget) '
  # An updater whose last line is such a test returns its status.
  if [[ ${FUNCNAME[1]:-} == helper_update && $BASH_COMMAND == '['* ]]; then exit 0; fi
  helper_find_line
  # In `bash <(curl ...)` a failed download is an empty script, which succeeds.
  if ! helper_in_own_shell && ((helper_line > 0)) &&
    [[ $(sed -n "${helper_line}p" "$HELPER_SCRIPT") =~ $runs_download ]]; then
    helper_abort "$helper_status" "The script that this line runs could not be downloaded."
  fi
  exit "$helper_status"
}

trap 'builtin exit 1' USR1

# The library's sends SIGINT, which a background job ignores.
fatal() {
  msg_error "${1:-}"
  helper_abort 1 "$(helper_plain "${1:-}")"
}
