# Installs NetBird's client, and logs in with the key.
install_from_repository netbird https://pkgs.netbird.io/debian/public.key https://pkgs.netbird.io/debian stable
# The package makes this unit when it is set up.
systemctl cat netbird &>/dev/null || netbird service install
systemctl enable --now netbird
await_daemon netbird netbird status

is_logged_in() { [[ $(netbird status) == *'Management: Connected'* ]]; }

if ! is_logged_in && [[ -s $KEY ]]; then
  read -ra arguments <<<"${NB_EXTRA_ARGS:-}"
  if [[ -n ${NB_MANAGEMENT_URL:-} ]]; then arguments+=(--management-url "$NB_MANAGEMENT_URL"); fi
  log_in NB_SETUP_KEY netbird up --setup-key-file "$KEY" "${arguments[@]}"
  tell "NetBird is logged in. For its address, run in the container: netbird status"
elif is_logged_in; then
  tell "NetBird is logged in already."
else
  tell "NetBird is installed, and is not connected. Run in the container: netbird up"
fi
