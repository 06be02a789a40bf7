# Answers the library's own prompts. They have defaults, which hold unless there is an answer.

helper_prompt() {
  local helper_kind=$1 helper_answer
  shift
  if ! helper_find_answer "${1:-}" "" optional; then
    "helper_library_$helper_kind" "$@"
    return
  fi
  case $helper_kind in
  prompt_confirm) helper_confirm "$1" ;;
  prompt_select) helper_choose "$1" "$(helper_numbered "${@:4}")" 2 ;;
  msg_menu) helper_choose "$1" "$(printf '%s\t%s\n' "${@:2}")" 1 ;;
  *) printf '%s\n' "${helper_answer:-$("helper_library_$helper_kind" "$@")}" ;;
  esac
}

helper_confirm() {
  case ${helper_answer,,} in
  y | yes | true) return 0 ;;
  n | no | false) return 1 ;;
  esac
  helper_abort 254 "The answer to \"$(helper_tidy "$1")\" is neither yes nor no." "Correct it in \`answers\`."
}

helper_numbered() {
  local number
  for ((number = 1; number <= $#; number++)); do printf '%s\t%s\n' "$number" "${!number}"; done
}

# Finds the answer among lines of "tag<TAB>label", and prints column 1 or 2 of its line.
helper_choose() {
  local columns choices=""
  while IFS=$'\t' builtin read -r -a columns; do
    if [[ $helper_answer == "${columns[0]}" || ${helper_answer,,} == "${columns[1],,}" ]]; then
      printf '%s\n' "${columns[$3 - 1]}"
      return
    fi
    choices+="${choices:+, }${columns[0]} (${columns[1]})"
  done <<<"$2"
  helper_abort 254 "The answer to \"$(helper_tidy "$1")\" is none of its choices." "In \`answers\`, give one of: $choices."
}

helper_wrap helper_prompt prompt_confirm prompt_input prompt_input_required prompt_password prompt_select msg_menu

confirm_external_installer() { helper_require_consent; }

whiptail() {
  if [[ " $* " == *' --msgbox '* || " $* " == *' --infobox '* ]]; then return 0; fi
  helper_abort 254 "The script opens a dialog, which needs a terminal." "Have it ask with \`read -p\`, or run it by hand."
}
