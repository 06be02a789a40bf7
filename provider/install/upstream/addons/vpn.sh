# What tailscale.sh and netbird.sh begin with. Both are safe to run twice. The key, if there is one, is in $KEY.
# Each defines is_logged_in.
set -Eeuo pipefail
exec 2>&1
trap 'printf "command=%s\n" "$BASH_COMMAND" >"$HELPER_WORK/failure"' ERR

if [[ -r /etc/profile.d/90-http-proxy.sh ]]; then source /etc/profile.d/90-http-proxy.sh; fi
export DEBIAN_FRONTEND=noninteractive
readonly KEY=$HELPER_WORK/key LOGIN_SECONDS=60

# STATUS PROBLEM [REMEDY]
fail() {
  printf 'problem=%s\n' "$2" >"$HELPER_WORK/failure"
  if (($# > 2)); then printf 'remedy=%s\n' "$3" >>"$HELPER_WORK/failure"; fi
  exit "$1"
}

tell() { echo "$*" >"$HELPER_WORK/notice"; }

# PACKAGE KEY_URL REPOSITORY SUITE
install_from_repository() {
  local package=$1 keyring=/etc/apt/keyrings/$1.gpg source=/etc/apt/sources.list.d/$1.sources
  local apt=(apt-get -o Acquire::Retries=2 -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0)
  # An installation by hand stays as it is. A package that is only unpacked is finished.
  if command -v "$package" >/dev/null; then
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null || true) == install\ * ]] || return 0
    [[ $(dpkg-query -W -f '${Status}' "$package") != *' ok installed' ]] || return 0
  fi
  # apt refuses a repository that is listed twice with different keys.
  if ! grep -qsF "$3" /etc/apt/sources.list /etc/apt/sources.list.d/*.{list,sources}; then
    curl -fsSL --retry 2 -o "$HELPER_WORK/signer" "$2" || fail 115 "The key of $package's repository could not be downloaded from $2."
    mkdir -p "${keyring%/*}"
    if grep -q 'BEGIN PGP' "$HELPER_WORK/signer"; then keyring=${keyring%.gpg}.asc; fi
    install -m 644 "$HELPER_WORK/signer" "$keyring"
    printf 'Types: deb\nURIs: %s\nSuites: %s\nComponents: main\nSigned-By: %s\n' "$3" "$4" "$keyring" >"$source"
  fi
  dpkg --configure -a
  "${apt[@]}" update
  "${apt[@]}" install -y "$package"
}

# NAME COMMAND...: until the daemon answers the command.
await_daemon() {
  local round
  for ((round = 0; round < 60; round++)); do
    if timeout 10 "${@:2}" &>/dev/null; then return; fi
    sleep 1
  done
  fail 150 "The service $1 does not answer." "Its log in the container says why."
}

# VARIABLE COMMAND...: a client may quote the key that it was refused with, so that is taken out of what it prints.
log_in() {
  local status=0 said last
  said=$(timeout "$((LOGIN_SECONDS + 10))" "${@:2}" 2>&1) || status=$?
  said=${said//"$(<"$KEY")"/[secret]}
  printf '%s\n' "$said"
  if ((status == 0)) || is_logged_in; then return 0; fi
  last=${said##*$'\n'}
  if ((status == 124)); then last="There was no answer in $LOGIN_SECONDS s."; fi
  fail "$status" "$2 could not log in. ${last:0:300}" "See that $1 in the add-on's \`env\` is a key that is valid and not used up."
}
