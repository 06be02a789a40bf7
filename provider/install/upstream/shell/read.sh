# Answers a script's questions from `answers`. Locals are prefixed, since `read` assigns to its caller's variables.

read() {
  if [[ /dev/stdin -ef ${HELPER_WORK:-}/stdin ]]; then helper_read "$@"; else builtin read "$@"; fi
}

helper_read() {
  local helper_text="" helper_variable="" helper_optional="" helper_option helper_answer OPTIND=1 OPTARG
  while getopts :a:d:i:n:N:p:t:u:ers helper_option; do
    case $helper_option in
    p) helper_text=$OPTARG ;;
    a) helper_variable=$OPTARG ;;
    t) helper_optional=yes ;;
    u) if [[ $OPTARG != 0 ]]; then helper_option=elsewhere && break; fi ;;
    esac
  done
  # Without a prompt, in a program that does not use the library, this is more likely a look at the input.
  if [[ -z $helper_text && -z ${HELPER_HOME:-} ]]; then helper_optional=yes; fi

  if [[ $helper_option == elsewhere ]]; then
    builtin read "$@"
  elif helper_find_answer "$helper_text" "${helper_variable:-${!OPTIND:-REPLY}}" "$helper_optional"; then
    builtin read -r "$@" <<<"$helper_answer"
  else
    builtin read "$@"
  fi
}

# Sets helper_answer. Without an answer it fails for an optional question, and stops the script for any other.
helper_find_answer() {
  local helper_asked helper_name=$2 helper_index helper_keys helper_values helper_consent helper_asks_consent helper_found=""
  helper_asked=$(helper_tidy "$1")
  source "$HELPER_WORK/answers.sh"
  local helper_shown="\"$helper_asked\""
  if [[ -z $helper_asked ]]; then helper_shown="for a value of $helper_name"; fi

  if [[ $helper_name == CONFIRM && $helper_asks_consent == yes ]]; then
    helper_require_consent
    helper_answer=y
    return 0
  fi

  for helper_index in "${!helper_keys[@]}"; do
    if [[ ${helper_asked,,} == *"${helper_keys[helper_index],,}"* ]]; then helper_found=$helper_index && break; fi
  done
  for helper_index in "${!helper_keys[@]}"; do
    if [[ -z $helper_found && ${helper_keys[helper_index]} == "$helper_name" ]]; then helper_found=$helper_index; fi
  done
  if [[ -z $helper_found ]]; then
    [[ -z $3 ]] || return 1
    helper_abort 254 "The script asks $helper_shown, and \`answers\` has no entry for that." \
      "Add to ${HELPER_ADDON:+"the add-on's "}\`answers\`: \"$(helper_answer_key "$helper_asked" "$helper_name")\": \"...\""
  fi

  helper_count_use "$helper_found" ||
    helper_abort 254 "The script asks $helper_shown again and again, so it does not accept the answer." \
      "Correct the entry \"${helper_keys[helper_found]}\" of \`answers\`."
  helper_answer=${helper_values[helper_found]}
  echo "Asked $helper_shown: answered" >&2
}

helper_require_consent() {
  local helper_keys helper_values helper_consent helper_asks_consent
  source "$HELPER_WORK/answers.sh"
  [[ $helper_consent == given ]] ||
    helper_abort 10 "The script asks for consent to run a third party's installer." "To agree, set \`acceptExternalInstaller: true\`."
  echo "Agreed to the third party's installer" >&2
}

# Fails once an answer has been given ten times at one line. Counts in a file, since questions come from subshells too.
helper_count_use() {
  local helper_line
  helper_find_line
  echo "$1 $helper_line" >>"$HELPER_WORK/answered"
  (($(grep -cxF "$1 $helper_line" "$HELPER_WORK/answered") <= 10))
}

helper_tidy() {
  local words
  IFS=$' \t\r\n' builtin read -r -d '' -a words <<<"$(helper_plain "$1")" || true
  local IFS=' '
  printf '%s' "${words[*]}"
}

# The question without its hints and examples, escaped for a string in the program.
helper_answer_key() {
  local key=${1%%:*}
  key=${key%% [[(<]*}
  if [[ $key == *\?* ]]; then key=${key%%\?*}?; fi
  key=${key//\\/\\\\}
  key=${key//\"/\\\"}
  printf '%s' "${key:-$2}"
}
