# Makes the commands update_NAME run the pinned copy of their add-on. Upstream's download its main branch.
# Usage: bash addon-commands.sh COPY
home=/usr/local/lib/helper-container

for command in /usr/local/bin/update_*; do
  script=$(grep -sE -m 1 'curl|wget' "$command" | grep -oE 'tools/addon/[A-Za-z0-9_.+-]+\.sh' | head -n 1)
  [[ -n $script && -f $1/$script ]] || continue
  # As in update-command.sh, it ends by putting itself back.
  cat >"$home/command.new" <<COMMAND && chmod 755 "$home/command.new" && mv -f "$home/command.new" "$command"
#!/usr/bin/env bash
# Updates the add-on with the pinned copy of its script.
{
  trap 'bash $home/addon-commands.sh $1' EXIT
  if [[ -r /etc/profile.d/90-http-proxy.sh ]]; then source /etc/profile.d/90-http-proxy.sh; fi
  type=update HELPER_COPY=$1 BASH_ENV=$home/pinned.sh bash $1/$script
  exit
}
COMMAND
done
