# Makes `appversion` mean the app's own release, to the library's checks and downloads alike.
# Left alone, a check ignores the pin, the script removes the app, and the download obeys the pin and skips.

# NAME REPO
helper_is_own_release() {
  local helper_name=${1,,}
  [[ -n ${var_appversion:-} && -z ${HELPER_ADDON:-} ]] || return 1
  [[ " $HELPER_RELEASE_NAMES " == *" ${helper_name// /} "* && -n $1 || ${2,,} == "$HELPER_RELEASE_REPO" && -n $2 ]]
}

# FUNCTION NAME REPO [MODE] [TAG] [FOLDER] ...
helper_fetch_release() {
  local helper_name=${2:-} helper_gone=no
  helper_name=${helper_name,,}
  local helper_stamp=$HOME/.${helper_name// /}
  if helper_is_own_release "${2:-}" "${3:-}"; then
    if [[ -f $helper_stamp && $(sed s/^v// "$helper_stamp") == "${var_appversion#v}" ]]; then helper_gone=maybe; fi
    # Core's library for Alpine knows no var_appversion.
    set -- "$1" "$2" "$3" "${4:-}" "$var_appversion" "${@:6}"
  else
    local var_appversion=""
  fi
  # A companion inside the app's folder goes with it. A package has no folder.
  if [[ ${4:-} != binary && ! -e ${6:-/opt/${2:-}} ]]; then helper_gone=yes; fi
  # What the script has removed by now must not be skipped as downloaded.
  if [[ $HELPER_ACTION == update && $helper_gone != no && -f $helper_stamp ]]; then rm "$helper_stamp"; fi
  # Nor what an add-on's unfinished install has downloaded, and may have moved away.
  if [[ $HELPER_ACTION == install && -n ${HELPER_ADDON:-} ]]; then rm -f "$helper_stamp"; fi
  "helper_library_$1" "${@:2}"
}

# FUNCTION NAME REPO ...: gives 0 for an update and 1 for none. Scripts take any other status for "none" as well.
helper_check_release() {
  local helper_status=0
  if [[ $1 == *_release ]] && helper_is_own_release "${2:-}" "${3:-}"; then
    "helper_library_$1" "$2" "$3" "$var_appversion" "" "${@:6}" || helper_status=$?
    # The check finds a tag with or without its "v". The download needs it as it is.
    if ((helper_status == 0)); then var_appversion=${CHECK_UPDATE_RELEASE:-$var_appversion}; fi
  else
    "helper_library_$1" "${@:2}" || helper_status=$?
  fi
  # The script goes on, since it may have services to start again.
  if ((helper_status > 1)); then
    echo "The check for a release of ${2:-the app} failed. $(tail -n 3 "$HELPER_WORK/errors" | tr '\n' ' ')" >>"$HELPER_WORK/unchecked"
  fi
  return "$helper_status"
}

for helper_forge in gh gl codeberg; do
  helper_wrap helper_fetch_release "fetch_and_deploy_${helper_forge}_release"
  helper_wrap helper_check_release "check_for_${helper_forge}_"{release,tag,branch}
done

# FUNCTION REPO [STRIP_V]: scripts write this version into the app's files.
helper_latest_release() {
  if ! helper_is_own_release "" "${2:-}"; then
    "helper_library_$1" "${@:2}"
  elif [[ ${3:-true} == true ]]; then
    echo "${var_appversion#v}"
  else
    echo "$var_appversion"
  fi
}
helper_wrap helper_latest_release get_latest_github_release

# Notes GitHub's refusals. Scripts that ask its API themselves take an empty answer for "nothing new".
helper_curl() {
  local helper_argument helper_url="" helper_status=0 helper_headers=$HELPER_WORK/headers.$BASHPID
  for helper_argument; do
    if [[ $helper_argument == http*://api.github.com/* ]]; then helper_url=${helper_argument%%\?*}; fi
  done
  if [[ -z $helper_url ]]; then
    command curl "$@"
    return
  fi
  command curl -D "$helper_headers" "$@" || helper_status=$?
  if [[ -s $helper_headers ]]; then
    awk -v url="$helper_url" '/^HTTP\// { code = $2 + 0 } END { print url, code }' "$helper_headers" >>"$HELPER_WORK/github"
    : >"$helper_headers"
  fi
  return "$helper_status"
}
