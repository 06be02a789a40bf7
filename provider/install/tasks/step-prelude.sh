# shellcheck shell=bash
# Makes a user's step stop at its first failing command, and name it unless _helper_hidden is true.
# shellcheck disable=SC2154
unset BASH_ENV
export -n HELPER_WORK
set -Eeo pipefail

_helper_blame() { # STATUS LINE COMMAND [COMMANDS IN THE PIPELINE]
  local command=$3
  # Of a pipeline, bash names the last command only.
  if ((${4:-1} > 1)); then command=$(sed -n "$2s/^[[:space:]]*//p" "$0"); fi
  if $_helper_hidden; then command='[secret]'; fi
  _helper_blamed=$1
  printf 'line=%s\ncommand=%s\n' "$2" "${command%%$'\n'*}" >"$HELPER_WORK/failure"
}

_helper_at_exit() { [[ $1 == 0 || $1 == "${_helper_blamed-}" ]] || _helper_blame "$1" "" "$2"; }

exit() {
  local status=${1:-$?}
  [[ $status == 0 ]] || _helper_blame "$status" "${BASH_LINENO[0]}" "exit $status"
  builtin exit "$status"
}

trap '_helper_blame $? "$LINENO" "$BASH_COMMAND" ${#PIPESTATUS[@]}' ERR
trap '_helper_at_exit $? "$BASH_COMMAND"' EXIT
