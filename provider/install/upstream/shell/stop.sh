# What the app's script and the scripts that it starts both need, to stop the install and say where.

helper_plain() {
  local text colour=$'\e''\[[0-9;?]*[A-Za-z]'
  printf -v text '%b' "$*"
  while [[ $text =~ $colour ]]; do text=${text//"${BASH_REMATCH[0]}"/}; done
  printf '%s\n' "${text%$'\n'}"
}

# Sets helper_line to the innermost line of the app's script that is being run, or 0.
helper_find_line() {
  local frame
  helper_line=0
  for ((frame = 1; frame < ${#BASH_SOURCE[@]}; frame++)); do
    if [[ ${BASH_SOURCE[frame]} == "$HELPER_SCRIPT" ]]; then
      helper_line=${BASH_LINENO[frame - 1]}
      return 0 # In a trap, a bare return would give the status of the failed command.
    fi
  done
}

# Stops the whole script, also from a subshell or a child whose failure it would put up with.
helper_abort() {
  local status=$1 problem=$2 remedy=${3:-} helper_line
  helper_find_line
  if [[ ! -e $HELPER_WORK/aborted && ! -e $HELPER_WORK/ended ]]; then
    printf '%s\n' "$status $helper_line" "${problem//$'\n'/ }" "${remedy//$'\n'/ }" >"$HELPER_WORK/aborted"
  fi
  if [[ $BASHPID != "$HELPER_PID" ]]; then kill -USR1 "$HELPER_PID" 2>/dev/null || true; fi
  builtin exit "$status"
}
