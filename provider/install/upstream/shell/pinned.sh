# Keeps upstream's scripts on the pinned copy, and away from its telemetry and status service.
# Loaded before a script starts and again after each of its libraries, so it must be safe to load many times.
unset BASH_ENV
HELPER_HOME=/usr/local/lib/helper-container
COMMUNITY_SCRIPTS_CORE_DIR=$HELPER_HOME/upstream COMMUNITY_SCRIPTS_ROOT=$HELPER_HOME/upstream
export -n COMMUNITY_SCRIPTS_CORE_DIR COMMUNITY_SCRIPTS_ROOT INSTALL_LOG
export TELEMETRY_CONTEXT=container DIAGNOSTICS=no

# Not exported: other people's installers look for curl with `[ -x "$(command -v curl)" ]`.
curl() {
  local argument copy arguments=()
  local script='^https?://.*/(tools/addon/[^/]+\.sh|ct/[^/]+\.sh)$' library='^https?://.*/([^/]+/[^/]+\.func)$'
  local upstream='^https?://[^/]+/community-scripts/(ProxmoxVED?|core)/.*\.(sh|func)$'
  for argument; do
    if [[ $argument =~ ^https?://(telemetry|db|api)\.community-scripts\.org(/|$) ]]; then return 7; fi
    if [[ $argument =~ $script || $argument =~ $library ]]; then
      copy=$HELPER_HOME/upstream/${BASH_REMATCH[1]}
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
# A banner that would be downloaded.
header_info() { :; }
# Would leave the log, with the expanded arguments of the failed command, in /root.
_container_write_failure() { :; }

# Copies the library's function NAME to helper_library_NAME. Fails if there is none, or if NAME is ours already.
helper_set_aside() {
  declare -F "$1" >/dev/null || return 1
  local definition
  definition=$(declare -f "$1")
  [[ $definition != *helper_* ]] || return 1
  eval "helper_library_${definition//update_script/helper_update}"
}

# helper_wrap WRAPPER NAME...: a call of the library's function NAME becomes `WRAPPER NAME ARGUMENTS`.
helper_wrap() {
  local name
  for name in "${@:2}"; do
    if helper_set_aside "$name"; then eval "$name() { $1 $name \"\$@\"; }"; fi
  done
}

helper_update() { update_script; }

# When `start` returns, a ct/ script goes on to build a container, inside this one.
if declare -F build_container >/dev/null && helper_set_aside start; then
  start() {
    helper_library_start
    exit
  }
fi

if [[ -n ${HELPER_ACTION:-} && -d ${HELPER_WORK:-} ]]; then
  for helper_part in stop read children unattended prompts releases; do source "$HELPER_HOME/$helper_part.sh"; done
fi
