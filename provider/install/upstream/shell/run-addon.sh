# Follows run.sh: runs an add-on's script. Beside what that names, addon.sh leaves in HELPER_WORK:
#   accepted   exists if the add-on was found installed
#   addresses  those of this container that the script has printed
CONTEXT+=(HELPER_COPY HELPER_ADDON)
if [[ -n $HELPER_ADDON_TYPE ]]; then type=$HELPER_ADDON_TYPE CONTEXT+=(type); fi
export -n "${CONTEXT[@]}" HELPER_ADDON_TYPE

at_exit() { bash "$HOME_DIR/addon-commands.sh" "$HELPER_COPY"; }

readonly SCRIPT=$HELPER_COPY/tools/addon/$HELPER_ADDON.watched
# Scripts take the package lists for granted, and an add-on may come months after they were fetched.
if [[ $HELPER_ACTION == install ]] && command -v apt-get >/dev/null && grep -qE '\bapt(-get)? ' "$SCRIPT"; then
  apt-get -o Acquire::Retries=2 update
fi

if [[ $HELPER_ACTION == update ]]; then : >"$HELPER_WORK/updating"; fi
run "$SCRIPT"
rm -f "$HELPER_COPY/unfinished"

if [[ -e $HELPER_WORK/accepted ]]; then
  echo "The add-on $HELPER_ADDON was installed already, and is left as it is." | tee "$HELPER_WORK/notice"
elif [[ $HELPER_ACTION == install ]]; then
  if [[ -s $HELPER_WORK/addresses ]]; then
    printf '%s is at %s\n%s' "$HELPER_ADDON" "$(tail -n 1 "$HELPER_WORK/addresses")" "$(<"$HELPER_WORK/closing-words")" >"$HELPER_WORK/closing-words.new"
    mv "$HELPER_WORK/closing-words"{.new,}
  fi
  write_notice 2>/dev/null
fi
