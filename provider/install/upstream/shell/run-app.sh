# Follows run.sh: runs an app's install script or updater.
readonly UPSTREAM=$HOME_DIR/upstream
FUNCTIONS_FILE_PATH="source $UPSTREAM/$HELPER_LIBRARY"
CONTEXT+=(FUNCTIONS_FILE_PATH HELPER_RELEASE_{REPO,NAMES})
export -n "${CONTEXT[@]}" HELPER_{UPDATER,WATCHED_UPDATER,INSTALLER,LIBRARY,RELEASE_UPDATABLE}

at_exit() {
  if [[ $HELPER_ACTION == update ]]; then pin_update_command; fi
  bash "$HOME_DIR/addon-commands.sh" "$UPSTREAM"
}

pin_update_command() { bash "$HOME_DIR/update-command.sh" "$HELPER_UPDATER"; }

# The versions that the library has noted of the app's own release, each once.
installed_versions() {
  local name
  for name in $HELPER_RELEASE_NAMES; do
    if [[ -f $HOME/.$name ]]; then echo "$(<"$HOME/.$name")"; fi
  done | sed 's/^v//' | sort -u
}

update_to_pin() {
  local pin=$1
  if [[ $(installed_versions) == "${pin#v}" ]]; then
    echo "[OK] $APPLICATION is at $pin, which appversion names. There is nothing to update."
    return
  fi
  if [[ $HELPER_RELEASE_UPDATABLE == no ]]; then
    fail "" 1 0 "The updater of $APPLICATION cannot fetch a given release, so it was not run." \
      "Remove \`appversion\` to let it take the latest, or name the release that is installed."
  fi
  run "$UPSTREAM/$HELPER_WATCHED_UPDATER"
  if ! installed_versions | grep -qxF -- "${pin#v}"; then
    fail "" 1 0 "The updater ended, and $APPLICATION is not at $pin, which \`appversion\` names." \
      "The log shows what it did. A release without a file for this system cannot be installed."
  fi
}

if [[ $HELPER_ACTION == install ]]; then
  run "$UPSTREAM/$HELPER_INSTALLER"
  if [[ -e $HELPER_WORK/finish.sh ]]; then run "$HELPER_WORK/finish.sh"; fi
  pin_update_command
  write_notice 2>/dev/null
elif [[ -n ${var_appversion:-} && -n $HELPER_RELEASE_NAMES ]]; then
  update_to_pin "$var_appversion"
else
  run "$UPSTREAM/$HELPER_WATCHED_UPDATER"
fi
