# Gives the answers that follow from declaring an add-on: to install it, to update it, and never to uninstall.

# FUNCTION TEXT VARIABLE OPTIONAL
helper_addon_answer() {
  local helper_line helper_question=${2:-${helper_echoed:-}}
  if [[ -n ${helper_echoed:-} ]]; then echo; fi
  helper_find_line
  if [[ -n ${helper_own_answers["$helper_line $3"]:-} ]]; then
    helper_answer=${helper_own_answers["$helper_line $3"]}
    echo "Asked \"$(helper_tidy "$helper_question")\": $helper_answer" >&2
    return 0
  fi
  if [[ ${helper_question,,} == *uninstall* ]]; then
    helper_abort 254 "The script asks \"$(helper_tidy "$helper_question")\", and nothing is uninstalled for an add-on." \
      "Remove by hand what is in its way, or remove it from \`addons\`."
  fi
  helper_library_helper_find_answer "$helper_question" "${@:3}"
}
helper_wrap helper_addon_answer helper_find_answer

helper_addon_dialog() {
  local helper_words=" ${*,,} "
  if [[ $helper_words == *' --yesno this will install '* ]]; then
    return 0
  elif [[ $helper_words == *' --menu '*" $HELPER_ACTION $HELPER_ACTION "* ]]; then
    echo "${HELPER_ACTION^}" >&2
  else
    helper_library_whiptail "${@:2}"
  fi
}
helper_wrap helper_addon_dialog whiptail
