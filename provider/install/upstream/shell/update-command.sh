# Makes /usr/bin/update run the pinned copy of an app's script. Upstream's command downloads its main branch.
# Usage: bash update-command.sh ct/APP.sh
home=/usr/local/lib/helper-container

# An app that brings a command of its own keeps it.
if [[ -e /usr/bin/update ]] && ! grep -qE '/ct/[^/]+\.sh|SCRIPT_SLUG|UPDATE_SCRIPT_NAME' /usr/bin/update; then exit 0; fi

# The library may write its own while it runs, so the command ends by putting itself back. Bash reads the braces
# as a whole, and so does not mind that the file has changed under it.
cat >/usr/bin/update.new <<COMMAND && chmod 755 /usr/bin/update.new && mv -f /usr/bin/update.new /usr/bin/update
#!/usr/bin/env bash
# Updates the app with the pinned copy of its script.
{
  trap 'bash $home/update-command.sh $1' EXIT
  if [[ -r /etc/profile.d/90-http-proxy.sh ]]; then source /etc/profile.d/90-http-proxy.sh; fi
  BASH_ENV=$home/pinned.sh bash $home/upstream/$1
  exit
}
COMMAND
