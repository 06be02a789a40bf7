# shellcheck shell=bash
# Runs $HELPER_WORK/withheld, and keeps what it prints inside the container: in memory, for root, until it succeeds.
kept=/run/helper-container-withheld.log

# Said first, since a time limit ends this script too.
echo "The output is withheld, since it may quote a secret. After a failure, run in the container: cat $kept"
rm -f $kept
(umask 077 && : >$kept) && exec 4>>$kept || exit 74
(
  # At most 4 MB are kept. The rest is still read, for a daemon that the script leaves running.
  exec > >(exec 2>/dev/null >&4 && dd bs=1k count=4096; exec cat >/dev/null) 2>&1 4>&-
  # As in any other task, every user may open /dev/stderr.
  chmod 622 /dev/stdout
  exec "$BASH" "$HELPER_WORK/withheld"
) || exit
rm -f $kept
