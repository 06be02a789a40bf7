#!/bin/bash
# Removes a lab's cgroup once stdin closes, which it does however the launcher ends. Usage: janitor.sh CGROUP
# Nothing else is left to remove: files, mounts and networks go with the lab's namespaces.
read -r _
echo 1 >"$1/cgroup.kill"
for _ in {1..600}; do
  find "$1" -depth -type d -exec rmdir {} + 2>/dev/null
  [[ -d $1 ]] || exit 0
  sleep 0.05
done
exit 1
