# shellcheck shell=bash
# The settings that live inside a container. Each function is safe to run again, and undoes itself for an empty value.
# Values come from the environment, and files from HELPER_WORK.
set -euo pipefail

# replace_block FILE TEXT: keeps the lines that others wrote.
replace_block() {
  local begin='# --- BEGIN helper-container ---' end='# --- END helper-container ---' others
  others=$(sed "/^$begin\$/,/^$end\$/d" "$1" 2>/dev/null || true)
  {
    [[ -z $others ]] || printf '%s\n' "$others"
    [[ -z $2 ]] || printf '%s\n' "$begin" "$2" "$end"
  } >"$1.new"
  mv "$1.new" "$1"
}

# place NAME MODE PATH
place() {
  if [[ -f $HELPER_WORK/$1 ]]; then install -D -m "$2" "$HELPER_WORK/$1" "$3"; else rm -f "$3"; fi
}

password() {
  if [[ -z $ROOT_PASSWORD ]]; then
    echo 'root:*' | chpasswd -e
    return
  fi
  printf 'root:%s\n' "$ROOT_PASSWORD" | chpasswd
  # An app that was installed without a password logs root in at the console.
  local unit
  for unit in container-getty@1 console-getty; do
    grep -qs -e --autologin /etc/systemd/system/$unit.service.d/override.conf || continue
    rm /etc/systemd/system/$unit.service.d/override.conf
    systemctl daemon-reload
    systemctl try-restart $unit.service
  done
  rm -f /etc/local.d/autologin.start
  if grep -qs -e '--autologin root' /etc/inittab; then
    sed -i 's/ --autologin root//' /etc/inittab
    kill -HUP 1
  fi
}

authorized_keys() {
  umask 077
  mkdir -p /root/.ssh
  replace_block "$(readlink -f /root/.ssh/authorized_keys)" "$AUTHORIZED_KEYS"
  umask 022
}

has() { command -v "$1" >/dev/null; }

lacks() {
  printf 'problem=%s\nremedy=%s\n' "$1" "$2" >"$HELPER_WORK/failure"
  exit 238
}

install_sshd() {
  if has apk; then
    apk add openssh
    rc-update add sshd
    rc-service sshd start
  elif has dnf; then
    dnf install -y openssh-server
    systemctl enable --now sshd.service
  else
    lacks "This template has no SSH server for \`ssh\` to open." "Install one with a step first, then set \`ssh\`."
  fi
}

# Debian and its kin call the service ssh, all others sshd. One that is not running stays so.
restart_sshd() {
  local name=sshd
  if has dpkg; then name=ssh; fi
  if has systemctl; then
    systemctl try-restart $name.service
  elif has rc-service; then
    rc-service --ifstarted $name reload
  elif service $name status >/dev/null; then
    service $name reload
  fi
}

root_login() {
  local config=/etc/ssh/sshd_config
  if [[ $ROOT_LOGIN == yes ]]; then
    [[ -f $config ]] || install_sshd
    # sshd takes the first value it reads.
    sed -i -e '/^PermitRootLogin /d' $config
    sed -i -e '1i PermitRootLogin yes' $config
  else
    [[ -f $config ]] || return 0
    sed -i '/^PermitRootLogin yes/d' $config
  fi
  restart_sshd
}

# Each DHCP client reads a shell file before it writes resolv.conf. There our values take the place of the lease's.
resolver() {
  local lines=() file others
  [[ -z $NAME_SERVERS ]] || lines+=({new_domain_name_servers,new_dhcp6_name_servers,dns}"='$NAME_SERVERS'")
  [[ -z $SEARCH_DOMAINS ]] || lines+=({new_domain_search,new_dhcp6_domain_search,search}"='$SEARCH_DOMAINS'" new_domain_name= domain=)
  local hooks=()
  if has dhclient; then hooks+=(/etc/dhcp/dhclient-enter-hooks.d/helper-container); fi
  if has dhcpcd; then hooks+=(/etc/dhcpcd.enter-hook); fi
  if has udhcpc; then hooks+=(/etc/udhcpc/udhcpc.conf); fi
  for file in "${hooks[@]}"; do
    mkdir -p "${file%/*}"
    replace_block "$file" "$(printf '%s\n' "${lines[@]}")"
  done

  # The first lease has been written already. A link belongs to a resolver service, which has its own config.
  [[ ${#lines[@]} != 0 && ! -L /etc/resolv.conf ]] || return 0
  others=$(sed -E "${NAME_SERVERS:+/^nameserver /d;}${SEARCH_DOMAINS:+/^(search|domain) /d}" /etc/resolv.conf)
  {
    [[ -z $others ]] || printf '%s\n' "$others"
    [[ -z $SEARCH_DOMAINS ]] || echo "search $SEARCH_DOMAINS"
    # shellcheck disable=SC2086
    [[ -z $NAME_SERVERS ]] || printf 'nameserver %s\n' $NAME_SERVERS
  } >/etc/resolv.conf
}

proxies() {
  place proxy-profile "$PROXY_MODE" /etc/profile.d/90-http-proxy.sh
  # Upstream writes these lines too, outside any block.
  [[ ! -f /etc/environment ]] || sed -i -E '/^(https?_proxy|no_proxy|HTTPS?_PROXY|NO_PROXY)=/d' /etc/environment
  [[ ! -f $HELPER_WORK/proxy-environment ]] || cat "$HELPER_WORK/proxy-environment" >>/etc/environment
  [[ -d /etc/apt/apt.conf.d ]] || return 0
  place apt-proxy "$PROXY_MODE" /etc/apt/apt.conf.d/95http-proxy
  place apt-cacher 644 /etc/apt/apt.conf.d/00aptproxy
  place apt-cacher-probe 755 /usr/local/bin/apt-proxy-detect.sh
}

host_authorities() {
  local folder=/usr/local/share/ca-certificates update=update-ca-certificates file other
  # Fedora and its kin, Arch, and openSUSE.
  for other in /etc/pki/ca-trust/source /etc/ca-certificates/trust-source /etc/pki/trust; do
    [[ ! -d $other ]] || folder=$other/anchors
  done
  if has update-ca-trust; then update=update-ca-trust; fi
  if ! has $update && has apk; then apk add ca-certificates; fi
  has $update || lacks "This template has no tool that adds a certificate authority." "Install ca-certificates with a step first, then set \`inheritHostCa\`."
  rm -f "$folder"/proxmox-host-*.crt
  for file in "$HELPER_WORK"/authority-*; do
    [[ ! -f $file ]] || install -D -m 644 "$file" "$folder/proxmox-host-${file##*/authority-}"
  done
  $update
}

ipv6() {
  local file=/etc/sysctl.d/99-disable-ipv6.conf switch
  if [[ $DISABLE_IPV6 == 1 ]]; then
    mkdir -p /etc/sysctl.d
    printf 'net.ipv6.conf.%s.disable_ipv6 = 1\n' all default lo >$file
  else
    [[ -f $file ]] || return 0
    rm $file
  fi
  for switch in /proc/sys/net/ipv6/conf/{all,default,lo}/disable_ipv6; do
    [[ ! -e $switch ]] || echo "$DISABLE_IPV6" >"$switch"
  done
}

# Proxmox does these two as well, but only at the next start.
host_name() {
  local old hosts
  old=$(hostname)
  hostname "${HOST_NAME%%.*}"
  echo "${HOST_NAME%%.*}" >/etc/hostname
  hosts=$(awk -v old="$old" -v full="$HOST_NAME" -v short="${HOST_NAME%%.*}" '
    $1 !~ /^#/ && $2 != "localhost" && ($2 == old || $3 == old) { $0 = $1 " " full (full == short ? "" : " " short) } 1' /etc/hosts)
  printf '%s\n' "$hosts" >/etc/hosts
}

time_zone() {
  [[ -f /usr/share/zoneinfo/$TIME_ZONE ]] || return 0
  ln -sf "/usr/share/zoneinfo/$TIME_ZONE" /etc/localtime
  echo "$TIME_ZONE" >/etc/timezone
}
