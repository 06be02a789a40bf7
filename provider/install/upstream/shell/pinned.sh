# Keeps upstream's scripts on the pinned copy, and away from its website, telemetry and status service.
# Loaded before a script starts and again after each of its libraries, so it must be safe to load many times.
unset BASH_ENV
HELPER_HOME=/usr/local/lib/helper-container
# An add-on has a copy of its own.
HELPER_COPY=${HELPER_COPY:-$HELPER_HOME/upstream}
COMMUNITY_SCRIPTS_CORE_DIR=$HELPER_COPY COMMUNITY_SCRIPTS_ROOT=$HELPER_COPY
export -n HELPER_COPY COMMUNITY_SCRIPTS_CORE_DIR COMMUNITY_SCRIPTS_ROOT INSTALL_LOG
export TELEMETRY_CONTEXT=container DIAGNOSTICS=no

# Not exported: other people's installers look for curl with `[ -x "$(command -v curl)" ]`.
curl() {
  local argument copy arguments=()
  local script='^https?://.*/(tools/addon/[^/]+\.sh|ct/[^/]+\.sh)$' library='^https?://.*/([^/]+/[^/]+\.func)$'
  local upstream='^https?://[^/]+/community-scripts/(ProxmoxVED?|DevScripts|core)/.*\.(sh|func)$'
  for argument; do
    if [[ $argument =~ ^https?://([^/]+\.)?community-scripts\.org([/:?]|$) && ${BASH_REMATCH[1]} != git. ]]; then return 7; fi
    if [[ $argument =~ $script || $argument =~ $library ]]; then
      copy=$HELPER_COPY/${BASH_REMATCH[1]}
      if [[ -f $copy ]]; then argument=file://$copy; fi
    fi
    if [[ $argument =~ $upstream ]]; then
      echo "curl: $argument is not part of the pinned source" >&2
      return 22
    fi
    arguments+=("$argument")
  done
  helper_curl "${arguments[@]}"
}
helper_curl() { command curl "$@"; }

# The library looks a host up before it downloads. Behind a proxy that is the proxy's job, and may be possible only there.
getent() {
  if [[ ${1:-} == hosts && -n ${https_proxy:-${HTTPS_PROXY:-}} && ${BASH_SOURCE[1]:-$0} != "$0" && /dev/stdout -ef /dev/null ]]; then
    return 0
  fi
  command getent "$@"
}

post_to_api() { :; }
post_progress_to_api() { :; }
post_update_to_api() { :; }
init_tool_telemetry() { :; }
runtime_script_status_guard() { :; }
check_breaking_change_guard() { :; }
# Would point /usr/bin/update at upstream's main branch.
write_update_entrypoint() { :; }
migrate_update_entrypoint() { :; }
# A banner that would be downloaded.
header_info() { :; }
# Would leave the log, with the expanded arguments of the failed command, in /root.
_container_write_failure() { :; }

# helper_wrap WRAPPER NAME...: a call of the library's function NAME becomes `WRAPPER NAME ARGUMENTS`.
# The function itself lives on as helper_library_NAME.
helper_wrap() {
  local name definition
  for name in "${@:2}"; do
    declare -F "$name" >/dev/null || continue
    definition=$(declare -f "$name")
    if [[ $definition == *': helper-wrapper;'* ]]; then continue; fi
    eval "helper_library_$definition"
    eval "$name() { : helper-wrapper; $1 $name \"\$@\"; }"
  done
}

helper_start() {
  # For an updater that the script has from elsewhere. One that it defines itself is watched already.
  if declare -F helper_update >/dev/null; then helper_wrap helper_update update_script; fi
  helper_library_start "${@:2}"
  exit
}

# When its update is over, a ct/ script goes on to build a container, inside this one.
if [[ $0 == "$HELPER_HOME"/upstream/ct/* ]] || declare -F build_container >/dev/null; then
  helper_wrap helper_start start
  build_container() { exit 0; }
fi

if [[ -n ${HELPER_ACTION:-} && -d ${HELPER_WORK:-} ]]; then
  for helper_part in stop read children unattended prompts releases updater; do source "$HELPER_HOME/$helper_part.sh"; done
  if [[ -n ${HELPER_ADDON:-} ]]; then source "$HELPER_HOME/addon-questions.sh" && source "$HELPER_HOME/addon.sh"; fi
fi
