# Runs a script that installs or updates (HELPER_ACTION), and works out how it really ended.
# run-app.sh or run-addon.sh follows this text, and says which script.
# The functions that pinned.sh loads leave their evidence in HELPER_WORK:
#   ended    status and line of the first exit of the script's own shell, or of the return of update_script
#   errors   error messages since the last success message
#   aborted  status, line, problem and remedy when we stopped the script
#   updating exists once update_script has been entered
#   unchecked  the checks for a release that failed
#   github   address and HTTP status of each call to GitHub's API
set -u
exec 2>&1

readonly HOME_DIR=/usr/local/lib/helper-container

INSTALL_LOG=$HELPER_WORK/install.log
# The scripts get these as shell variables, which the programs that they start do not inherit.
CONTEXT=(INSTALL_LOG HELPER_{WORK,ACTION,SCRIPT_FILES,STRAY_ANSWERS})
if [[ -n ${HELPER_GITHUB_TOKEN:-} && ! -v GITHUB_TOKEN ]]; then GITHUB_TOKEN=$HELPER_GITHUB_TOKEN CONTEXT+=(GITHUB_TOKEN); fi
export -n "${CONTEXT[@]}" HELPER_{PIN_NOTE,GITHUB_TOKEN}

if [[ -r /etc/profile.d/90-http-proxy.sh ]]; then source /etc/profile.d/90-http-proxy.sh; fi
if [[ -z ${LANG:-} ]]; then
  export LANG=C.UTF-8
  if [[ $(locale -a 2>/dev/null) == *en_US.utf8* ]]; then LANG=en_US.UTF-8; fi
fi
# Without a terminal of its own dpkg draws no progress, and a package that asks finds its input closed.
readonly APT_SETTINGS=/etc/apt/apt.conf.d/00helper-container-job
trap 'rm -f $APT_SETTINGS; at_exit' EXIT
if [[ -d ${APT_SETTINGS%/*} ]]; then
  echo 'Dpkg::Use-Pty "0"; Dpkg::Options:: "--force-confold";' >$APT_SETTINGS
  # The job's own settings join them: a variable would end up in what an app saves of its environment.
  if [[ ${APT_CONFIG:-} == "$HELPER_WORK"/* ]]; then cat "$APT_CONFIG" >>$APT_SETTINGS && unset APT_CONFIG; fi
fi

# The command at a line as it is written, so that no expanded secret can show. Joins continued lines.
command_at() {
  awk -v wanted="$2" '
    { sub(/^[ \t]+/, ""); text = text $0 }
    /\\$/ { sub(/[ \t]*\\$/, " ", text); next }
    NR >= wanted { gsub(/\$STD +/, "", text); print substr(text, 1, 300); exit }
    { text = "" }' "$1"
}

fail() {
  local script=$1 status=$2 line=$3 problem=$4 remedy=${5:-}
  if [[ -n ${HELPER_PIN_NOTE:-} ]]; then remedy="${remedy:+$remedy }$HELPER_PIN_NOTE"; fi
  {
    if ((line > 0)); then printf 'line=%s\ncommand=%s\n' "$line" "$(command_at "$script" "$line")"; fi
    if [[ -n $problem ]]; then printf 'problem=%s\n' "$problem"; fi
    if [[ -n $remedy ]]; then printf 'remedy=%s\n' "$remedy"; fi
  } >"$HELPER_WORK/failure"
  exit "$status"
}

# Says so if the last answer from some address of GitHub's API was a refusal.
github_refusal() {
  [[ -s $HELPER_WORK/github ]] || return 0
  awk '{ last[$1] = $2 } END {
    for (url in last) if (last[url] == 403 || last[url] == 429) { print "GitHub answered HTTP " last[url] " to " url "."; exit }
  }' "$HELPER_WORK/github"
}

remedy_for() {
  local status=$1 errors=${2,,}
  if [[ $errors == *'rate limit'* || $errors == *github*403* || -n $(github_refusal) ]]; then
    echo "GitHub's rate limit was reached. Set \`githubToken\` in \`vars\`, or try again in an hour."
  elif [[ $status == 13 ]]; then
    echo "Node.js ends with 13 when a program waits for a terminal. There is none here, and \`answers\` reaches only shell scripts."
  elif [[ $HELPER_ACTION == update && $status == 113 ]]; then
    echo "Give the container the cores and memory that the app asks for, or lower the demand with var_cpu and var_ram in \`env\`."
  elif [[ $HELPER_ACTION == update && $status == 238 ]]; then
    echo "Upgrade the container's OS first. To update all the same, add to \`env\`: var_ignore_os_mismatch: \"1\""
  elif [[ $HELPER_ACTION == update && ! -e $HELPER_WORK/updating ]]; then
    echo "The library stopped before the app's updater began. If the log shows no cause, this package may be older than the pin: upgrade pulumi-helper-container."
  fi
}

# The script loads context.sh first, and so do the scripts that it starts, which need not use the library.
start_script() {
  local HELPER_PID=$BASHPID HELPER_SCRIPT=$1
  cat >"$HELPER_WORK/context.sh" <<CONTEXT
unset BASH_ENV
$(declare -p "${CONTEXT[@]}" HELPER_PID HELPER_SCRIPT)
if ((BASHPID == HELPER_PID)); then
  source $HOME_DIR/pinned.sh
else
  for helper_part in stop read children; do source $HOME_DIR/\$helper_part.sh; done
fi
CONTEXT
  BASH_ENV=$HELPER_WORK/context.sh exec bash "$1"
}

run() {
  local script=$1 status ended=0 line=0 problem remedy errors
  rm -f "$HELPER_WORK/ended"
  : >"$HELPER_WORK/errors"
  : >"$HELPER_WORK/stdin"
  # Standard input is an empty file of our own: a `read` from that very file is a question to a person.
  (start_script "$script" <"$HELPER_WORK/stdin")
  status=$?
  cat "$INSTALL_LOG" 2>/dev/null

  if [[ -s $HELPER_WORK/aborted ]]; then
    { read -r status line && read -r problem && read -r remedy; } <"$HELPER_WORK/aborted"
    fail "$script" "$status" "$line" "$problem" "$remedy"
  fi
  if [[ -s $HELPER_WORK/ended ]]; then read -r ended line <"$HELPER_WORK/ended"; fi
  # An EXIT trap can turn any status into 0.
  if ((ended != 0)); then
    status=$ended
  elif ((status != 0)) && [[ -s $HELPER_WORK/ended && -e $HELPER_WORK/updating ]]; then
    echo "[WARN] The updater had ended when the library failed with $status, in what it does afterwards."
    status=0
  fi
  errors=$(tail -n 3 "$HELPER_WORK/errors" | tr '\n' ' ')
  errors=${errors% }

  if ((status == 0)); then
    if [[ $HELPER_ACTION == update && ! -e $HELPER_WORK/updating ]]; then
      status=1 line=0
      if [[ $errors == *'does not match'* ]]; then status=238 errors=$(head -n 1 "$HELPER_WORK/errors"); fi
      errors="The app's update_script was not run. $errors"
    elif [[ -s $HELPER_WORK/ended && -n $errors ]]; then
      # The scripts give up with an error message and a bare `exit`, whose status is that of the message.
      status=1
      if [[ ${errors,,} == *'no '*'installation found'* ]]; then status=233; fi
    elif [[ $HELPER_ACTION == update && -s $HELPER_WORK/unchecked ]]; then
      status=1 line=0 errors=$(head -n 1 "$HELPER_WORK/unchecked")
    elif [[ $HELPER_ACTION == update && -n $(github_refusal) ]]; then
      status=1 line=0 errors="$(github_refusal) The updater went on without knowing the latest release."
    else
      return 0
    fi
  fi
  fail "$script" "$status" "$line" "$errors" "$(remedy_for "$status" "$errors")"
}

# Where the installer has left credentials, and what its script would have told the user on the node.
write_notice() {
  local files ip closing
  files=$({
    find /root -maxdepth 3 -type f -newer "$HELPER_WORK/script" -iname '*cred*' ! -path '*/.cache/*' -size -64k
    find /root -maxdepth 1 -type f -newer "$HELPER_WORK/script" ! -name '.*' ! -name '*.sh' \
      -exec grep -liE 'password|passwd|secret|token' {} +
  } | LC_ALL=C sort -u | head -n 10 | tr '\n' ' ')
  ip=$(ip -4 -o addr show scope global | awk '{ sub(/\/.*/, "", $4); print $4; exit }')
  closing=$(<"$HELPER_WORK/closing-words")
  {
    if [[ -n $files ]]; then echo "Credentials are in the container, in: ${files% }"; fi
    if [[ -n $closing ]]; then echo "${closing//<ip>/${ip:-<ip>}}"; fi
  } >"$HELPER_WORK/notice"
}
