#!/bin/bash
# sshd's ForceCommand: logs each session, injects the fault planned for it, and otherwise does as sshd would.
command=${SSH_ORIGINAL_COMMAND-}
unset SSH_ORIGINAL_COMMAND
[[ -n $command ]] || exec -l "$SHELL"

# Sessions between the nodes are neither counted nor disturbed.
logs=/run/lab/logs
fault=
if [[ $SSH_CLIENT != 192.0.2.[23]\ * ]]; then
  {
    flock 9
    printf '%s\0' "$HOSTNAME $USER $command" >&9
    mapfile -d '' sessions <$logs/sessions
  } 9>>$logs/sessions
  plan=$logs/fault-${#sessions[@]}
  if [[ -e $logs/fault-power ]]; then
    fault=drop-before
  elif [[ -e $plan ]]; then
    fault=$(<"$plan")
    : >"$plan.reached"
  fi
fi

# The parent is the sshd process that holds the connection.
case $fault in
fail)
  echo "lab: this session was made to fail" >&2
  exit 1
  ;;
drop-before) kill -KILL $PPID ;;
drop-after)
  "$SHELL" -c "$command" &>/dev/null
  kill -KILL $PPID
  ;;
*) exec "$SHELL" -c "$command" ;;
esac
