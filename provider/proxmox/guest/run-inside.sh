# shellcheck shell=sh
# run SCRIPT SECONDS MOST_BYTES: prints one line of "ran", the status, and both streams in base64.
# The script may hold secrets, so it rests in memory only, and is on no command line.
run() {
  work=$(mktemp -d /run/helper-container.XXXXXX) || exit
  trap 'rm -rf "$work"' EXIT
  trap 'exit 143' HUP PIPE TERM
  printf '%s\n' "$1" >"$work/script"
  cd /root || exit
  # Files and not pipes, which a process that the script leaves running would hold open.
  HOME=/root LANG=C.UTF-8 timeout -s KILL "$2" "$(command -v bash || echo sh)" -e -o pipefail "$work/script" \
    </dev/null >>"$work/out" 2>>"$work/err"
  echo "ran $? $(head -c "$3" "$work/out" | base64 | tr -d '\n') $(tail -c 4096 "$work/err" | base64 | tr -d '\n')"
}
