# Gives a new container what upstream's install scripts take for granted. Safe to run twice.
set -Eeuo pipefail
exec 2>&1
trap 'printf "command=%s\n" "$BASH_COMMAND" >"$HELPER_WORK/failure"' ERR

if [[ -r /etc/profile.d/90-http-proxy.sh ]]; then source /etc/profile.d/90-http-proxy.sh; fi

prepare_apt() {
  export DEBIAN_FRONTEND=noninteractive
  local package missing=() packages=(sudo curl mc gnupg2 jq locales)
  if [[ $(dpkg --print-architecture) == arm64 ]]; then packages+=(openssh-server wget gcc); fi
  for package in "${packages[@]}"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null || true) == *' ok installed' ]] || missing+=("$package")
  done
  if ((${#missing[@]} > 0)); then
    echo "Installing ${missing[*]}"
    dpkg --configure -a
    apt-get -o Acquire::Retries=2 update
    apt-get -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 install -y "${missing[@]}"
  fi

  if [[ $(locale -a) != *en_US.utf8* ]]; then
    grep -qs '^en_US.UTF-8' /etc/locale.gen || echo 'en_US.UTF-8 UTF-8' >>/etc/locale.gen
    locale-gen
  fi
  grep -qsiE '^LANG="?[a-z]+_.*utf-?8' /etc/default/locale || update-locale LANG=en_US.UTF-8
}

prepare_apk() {
  # Many apps are in "community". It is added for the container's own release, so that releases are not mixed.
  if ! grep -q '^[^#]*/community/*$' /etc/apk/repositories; then
    local community
    community=$(sed -n 's|^\([^#]*\)/main/*$|\1/community|p' /etc/apk/repositories)
    printf '\n%s\n' "$community" >>/etc/apk/repositories
  fi
  apk update
  apk add bash newt curl openssh nano mc ncurses jq
}

prepare_other() {
  if command -v curl >/dev/null; then return; fi
  if command -v dnf >/dev/null; then
    dnf install -y curl
  elif command -v zypper >/dev/null; then
    zypper --non-interactive install curl
  else
    echo "problem=Install scripts need curl, and this template has none." >"$HELPER_WORK/failure"
    exit 238
  fi
}

# Some Debian 13 templates leave / to nobody, which systemd-tmpfiles refuses.
if [[ $(stat -c %u /) != 0 ]]; then chown 0:0 / || true; fi

if command -v apt-get >/dev/null; then
  prepare_apt
elif command -v apk >/dev/null; then
  prepare_apk
else
  prepare_other
fi
