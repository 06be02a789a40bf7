# Loaded after each of the library's files, and handed down to other shells.

# Every program is there, but for the node's.
command_not_found_handle() {
  [[ $1 != pve* ]] || return 127
  exec any-program "$@"
}

# These work on the files that are there, and put up with those that a package or a release would have brought.
for tool in cat chgrp chmod chown cp du find gunzip head install ln ls mkdir mv rm rmdir sed tail tar tee touch; do
  eval "$tool() { command $tool \"\$@\" || true; }; export -f $tool"
done

# A page or a file that the app's script searches holds what it looks for.
found_anyway() {
  local text
  if [[ ${BASH_SOURCE[2]:-$0} != "$0" || $1$2 == grep-*[qc]* ]]; then
    command "$@"
  elif text=$(command "$@") && [[ -n $text && $text != null ]]; then
    cat <<<"$text"
  else
    echo 1.0.0
  fi
}
awk() { found_anyway awk "$@"; }
grep() { found_anyway grep "$@"; }
jq() { found_anyway jq "$@"; }

# Tells curl's stub which file of a release the library is about to look for, from the locals of its function.
mktemp() {
  printf '%s\n' "${asset_pattern:-${pattern:-app}}" "${tag_prefix:-}" >/run/wanted
  command mktemp "$@"
}

# Nothing ever comes up, so a wait with no limit is a failure.
sleep() { (((naps = ${naps:-0} + 1) < 500)) || exit 99; }

# The library's functions that check the work of a package, or unpack a vendor's file.
for name in ensure_dependencies download_gpg_key edit_yaml_config nginx_enable_site; do eval "$name() { :; }"; done
fetch_and_deploy_from_url() { mkdir -p "${2:-.}"; }
get_php_fpm_socket() { echo /run/php/fpm.sock; }
export -f command_not_found_handle found_anyway awk grep jq sleep
