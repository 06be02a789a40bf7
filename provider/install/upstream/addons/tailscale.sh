# Installs Tailscale, and logs in with the key.
if command -v apk >/dev/null; then
  apk add tailscale tailscale-openrc
  rc-update add tailscale default
  rc-service tailscale start
else
  source /etc/os-release
  repository=https://pkgs.tailscale.com/stable/$ID
  install_from_repository tailscale "$repository/$VERSION_CODENAME.noarmor.gpg" "$repository" "$VERSION_CODENAME"
  systemctl enable --now tailscaled
fi

state() { tailscale status --json --peers=false | jq -r .BackendState; }
has_started() { [[ $(state) =~ ^(NeedsLogin|NeedsMachineAuth|Stopped|Starting|Running)$ ]]; }
export -f state has_started
await_daemon tailscaled bash -c has_started
export -nf state has_started

# `tailscale up` also times out while the machine waits for approval, or for a relay.
is_logged_in() { [[ $(state) =~ ^(NeedsMachineAuth|Starting|Running)$ ]]; }

if [[ $(state) == NeedsLogin && -s $KEY ]]; then
  read -ra arguments <<<"${TS_EXTRA_ARGS:-}"
  log_in TS_AUTHKEY tailscale up "--auth-key=file:$KEY" "--timeout=${LOGIN_SECONDS}s" "${arguments[@]}"
fi

case $(state) in
Running) tell "Tailscale is logged in, with the address $(tailscale ip -4 || true)." ;;
Starting) tell "Tailscale is logged in, and is not connected yet. To see why, run in the container: tailscale status" ;;
NeedsMachineAuth) tell "Tailscale waits for an administrator to approve this machine." ;;
*) tell "Tailscale is installed, and is not connected. Run in the container: tailscale up" ;;
esac
