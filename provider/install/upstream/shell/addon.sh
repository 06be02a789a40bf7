# Decides whether an add-on's script installs. The file `unfinished` in its copy marks an install that we began.
# run.sh says what the files in HELPER_WORK mean.

# CONDITION: stands for the script's own test, which often holds as soon as the first file is there.
helper_is_installed() {
  local helper_mark=$HELPER_COPY/unfinished
  if [[ $HELPER_ACTION == update ]]; then
    eval "$1" || helper_abort 233 "The add-on $HELPER_ADDON is not installed, so it cannot be updated." \
      "Remove it from \`addons\`, or install it again by hand."
    return 0
  fi
  if [[ ! -e $helper_mark ]] && eval "$1"; then
    : >"$HELPER_WORK/accepted"
    builtin exit 0
  fi
  : >"$helper_mark"
  # After a failure that left nothing for the test to find, what it finds next time is somebody else's work.
  helper_test=$1
  trap 'eval "$helper_test" || rm -f "$HELPER_COPY/unfinished"' EXIT
  return 1
}

# Scripts end by printing the address of what they have installed.
helper_note_address() {
  (
    address="https?://${LOCAL_IP:-}[[:alnum:]:/._-]*"
    if [[ -n ${LOCAL_IP:-} && $(helper_plain "$*") =~ $address ]]; then
      printf '%s\n' "${BASH_REMATCH[0]}" >>"$HELPER_WORK/addresses"
    fi
  )
}

helper_success() {
  if [[ $* == *://* ]]; then helper_note_address "$@"; fi
  helper_library_msg_ok "${@:2}"
}
helper_wrap helper_success msg_ok

# Most questions are an `echo -n` and a bare `read`.
echo() {
  helper_echoed=""
  if [[ /dev/stdout -ef /dev/stderr ]]; then
    if [[ ${1:-} == -n || ${1:-} == -ne || ${1:-} == -en ]]; then helper_echoed=${*:2}; fi
    if [[ $* == *://* ]]; then helper_note_address "$@"; fi
  fi
  builtin echo "$@"
}

if [[ ! -v helper_installed_sign ]]; then
  source "$HELPER_WORK/addon-facts.sh"
  if [[ -n $helper_installed_sign && $HELPER_ACTION == install ]]; then helper_is_installed "$helper_installed_sign" || true; fi
fi
