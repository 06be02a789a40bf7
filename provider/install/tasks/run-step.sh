# shellcheck shell=bash
# Runs a user's step. It is a file of its own, so that its line numbers are the user's.
step=$HELPER_WORK/step

# Bash would run the lines before a syntax error, and then blame the last of them.
if ! complaint=$("$BASH" -O extglob -n "$step" 2>&1); then
  [[ $complaint =~ line\ ([0-9]+) ]]
  printf 'line=%s\ncommand=bash -n\nproblem=The step has a syntax error, so none of it ran.\n' "${BASH_REMATCH[1]}" >"$HELPER_WORK/failure"
  complaint=${complaint%%$'\n'*}
  echo "${complaint#"$step: "}"
  exit 2
fi

BASH_ENV=$HELPER_WORK/prelude exec "$BASH" "$step"
