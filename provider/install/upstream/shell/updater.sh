# Watches `update_script` itself, so it does not matter how the library gets there, or what it does around it.
# run.sh says what the files in HELPER_WORK mean.

# NAME ARGUMENTS: what a call of update_script becomes.
helper_update() {
  local helper_status
  HELPER_UPDATE_PID=$BASHPID
  : >"$HELPER_WORK/updating"
  : >"$HELPER_WORK/errors"
  helper_library_update_script "${@:2}"
  # Where the library has the shell stop at a failure, error_handler has taken over by now.
  helper_status=$?
  if ((helper_status == 1)) && helper_ends_on_test; then helper_status=0; fi
  if ((helper_status != 0)); then return "$helper_status"; fi
  helper_note_end 0
}

# Whether the updater ends on `[[ ... ]] && something`. Its status then only says that there was nothing to do.
helper_ends_on_test() {
  local helper_last
  helper_last=$(declare -f helper_library_update_script | grep '^    [^ ]' | grep -vE '^ *(fi|else|done|esac|[}]);?$' | tail -n 1)
  [[ $helper_last == '    ['*'] && '* ]]
}
