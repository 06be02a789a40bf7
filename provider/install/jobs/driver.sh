# shellcheck shell=bash
# Runs a job's tasks inside the container, and records there which are done.
# Given: nonce, record (a folder), job_seconds. A task is a function that sets title, seconds and uses_apt, calls
# put for its files, and defines task_env.
# shellcheck disable=SC2154

HELPER_WORK=${0%/*}/work
rm -f "$0"
umask 022

report() { printf '\n%s %s=%s\n' "$nonce" "$1" "$2"; }

fail() {
  report status "$1"
  exit "$1"
}

put() {
  local path=$1
  [[ $path == /* ]] || path=$HELPER_WORK/$path
  { [[ -d ${path%/*} ]] || mkdir -p "${path%/*}"; } && printf %s "$2" >"$path" || fail 74
}

# A task marks its processes with a limit on file locks, which Linux hands down and does not enforce. A variable
# would end up in what an app saves of its environment.
mark_of() { echo $((1000000000 + $1)); }

# The task's session, whatever bears its mark, and all their descendants.
task_processes() {
  local -A parent=() member=()
  local folder id stat fields grown=1 mark
  mark=$(mark_of "$1")
  for folder in /proc/[0-9]*; do
    id=${folder#/proc/}
    stat=$(<"$folder/stat") || continue
    read -ra fields <<<"${stat##*) }"
    parent[$id]=${fields[1]}
    if [[ ${fields[3]} == "$1" ]] || grep -q "^Max file locks  *$mark " "$folder/limits"; then member[$id]=1; fi
  done
  while ((grown)); do
    grown=0
    for id in "${!parent[@]}"; do
      if [[ -z ${member[$id]} && -n ${member[${parent[$id]}]} ]]; then member[$id]=1 grown=1; fi
    done
  done
  echo "${!member[@]}"
}

# shellcheck disable=SC2086,SC2046
watchdog() {
  trap 'kill $!; exit' TERM
  sleep "$1" &
  wait $!
  : >"$HELPER_WORK/timed-out"
  local task processes
  task=$(<"$HELPER_WORK/pid")
  processes=$(task_processes "$task")
  kill -TERM $processes
  sleep 2
  kill -KILL $processes $(task_processes "$task")
}

# apt itself waits only for dpkg's lock, and only when told to. A timer holds the others too.
await_apt() {
  [[ -d /var/lib/apt ]] || return 0
  echo 'DPkg::Lock::Timeout "600";' >"$HELPER_WORK/apt.conf"
  export APT_CONFIG=$HELPER_WORK/apt.conf
  perl -MFcntl -e '$| = 1; sub is_held { open my $file, "<", $_ or return; my $lock = pack "s x62", F_WRLCK;
      fcntl($file, F_GETLK, $lock) && unpack("s", $lock) != F_UNLCK }
    while (time - $^T < 600 && grep { is_held } @ARGV) { print "Waiting for another program to finish with apt\n" if !$told++; sleep 1 }' \
    /var/lib/dpkg/lock-frontend /var/lib/dpkg/lock /var/lib/apt/lists/lock /var/cache/apt/archives/lock
}

# A full thin pool takes writes into the cache, and drops them later. Only a flush tells.
flush_writes() {
  local path type options said paths=(/)
  while read -r _ path type options _; do
    # shellcheck disable=SC2059 # The format undoes the octal escapes.
    printf -v path -- "${path//%/%%}"
    [[ $path != / && $type =~ ^(ext4|xfs|btrfs|zfs)$ && $options == rw* && -d $path && -r $path ]] && paths+=("$path")
  done </proc/mounts
  said=$(sync -f "${paths[@]}" 2>&1) && return
  # Its reason, "No space left", would pass for a full disk of the container's.
  echo "${said//: No space left on device/}"
  printf '%s\n' "problem=The writes of this task did not reach the disk, so it does not count as done: $1." \
    "remedy=Most often a thin pool has run full, which \`lvs\` on the node shows. Make room, check the container with \`pct fsck\`, and run \`pulumi up\` again." \
    >"$HELPER_WORK/failure"
  return 74
}

# Gives the task's status. The task runs in the foreground, where bash leaves its signals alone.
try_task() {
  local title seconds uses_apt limit=step status dog
  rm -rf "$HELPER_WORK" && mkdir "$HELPER_WORK" || fail 74
  "$1"
  report task "$title"
  if ((job_seconds - SECONDS < seconds)); then seconds=$((job_seconds > SECONDS ? job_seconds - SECONDS : 1)) limit=job; fi
  watchdog "$seconds" &>/dev/null 8<&- &
  dog=$!
  (
    echo $BASHPID >"$HELPER_WORK/pid"
    cd /root || exit
    ulimit -S -x "$(mark_of "$(<"$HELPER_WORK/pid")")" 2>/dev/null
    export HELPER_WORK HOME=/root USER=root LOGNAME=root SHELL
    [[ -z $uses_apt ]] || await_apt
    task_env
    exec "$setsid" "$BASH" "$HELPER_WORK/script"
  ) </dev/null 8<&-
  status=$?
  if [[ -e $HELPER_WORK/timed-out ]]; then
    timed_out="$limit $seconds" status=124
  else
    timed_out=
    kill $dog
  fi
  wait $dog
  ((status == 0)) || return $status
  flush_writes "$title"
}

run_task() {
  local status key value
  try_task "$1"
  status=$?
  [[ $status == 0 || -z $may_wait ]] || return $status
  if ((status == 0)); then
    if [[ -s $HELPER_WORK/notice ]]; then value=$(<"$HELPER_WORK/notice") && report notice "${value//$'\n'/\\n}"; fi
    [[ ! -s $HELPER_WORK/pending ]] || report pending "$(<"$HELPER_WORK/pending")"
    return 0
  fi
  if [[ -f $HELPER_WORK/failure ]]; then
    while IFS='=' read -r key value || [[ -n $key ]]; do
      case $key in line | command | problem | remedy) report "$key" "$value" ;; esac
    done <"$HELPER_WORK/failure"
  fi
  [[ -z $timed_out ]] || report timedOut "$timed_out"
  report failed "$1"
  fail $status
}

remember() { printf '%s\n' "$2" >"$record/$1.new" && mv "$record/$1.new" "$record/$1" || fail 74; }
recall() { cat "$record/$1" 2>/dev/null; }

# install_app PREPARE INSTALL IF_BEGUN BY_HAND UPDATE: an installer that was begun and not finished ends the job (stop),
# runs again (rerun), or counts as finished (accept).
install_app() {
  local state
  state=$(recall app)
  if [[ $state == begun && $3 == accept ]]; then
    state=finished
    remember update "$5"
    remember app $state
  elif [[ $state == begun ]]; then
    report tainted yes
    [[ $3 == rerun ]] || fail 0
  fi
  if [[ $state != finished ]]; then
    run_task "$1"
    remember by-hand "$4"
    remember app begun
    run_task "$2"
    remember update "$5"
    remember app finished
  fi
  report installed yes
}

# begin FACT TEXT: notes what to go back to, unless an earlier try has. The provider removes it once all has passed.
begin() { [[ -z $2 || -e $record/$1 ]] || remember "$1" "$2"; }

# update_app FINGERPRINT TASK...
update_app() {
  local task
  [[ $(recall update) != "$1" ]] || return 0
  for task in "${@:2}"; do run_task "$task"; done
  remember update "$1"
}

# install_addon NAME TASK
install_addon() {
  [[ " $(recall addons) " != *" $1 "* ]] || return 0
  run_task "$2"
  remember addons "$(recall addons) $1"
}

# on_change TASK NOTE...: runs the task if one of these files has changed since it last succeeded.
on_change() {
  local task=$1 note marks=()
  shift
  for note; do [[ ! -e $record/files/$note.changed ]] || marks+=("$record/files/$note.changed"); done
  ((${#marks[@]} > 0)) || return 0
  run_task "$task" || return
  rm -f "${marks[@]}"
}

# files_before_steps FINGERPRINTS: a step may need a file, and a file its owner, folder or service from a step. So
# where steps are due, what fails now waits, and all files get a second turn after them.
files_before_steps() {
  if [[ $(recall steps) != "$1"* ]]; then has_second_turn=yes; fi
  may_wait=$has_second_turn
  write_files
  may_wait=
}

# step TASK FINGERPRINT [ONCE_BEFORE]: a fingerprint covers all steps up to this one. ONCE_BEFORE may fail.
steps_done=
step() {
  if [[ $(recall steps) != "$steps_done$2"* ]]; then
    remember steps "$steps_done"
    if [[ -n $3 && -z $ran_before ]]; then
      ran_before=yes
      try_task "$3"
    fi
    run_task "$1"
    remember steps "$steps_done$2"
  fi
  steps_done+="$2 "
}
end_of_steps() {
  remember steps "$steps_done"
  [[ -z $has_second_turn ]] || write_files
}

setsid=$(command -v setsid) || fail 127
(umask 077 && mkdir -p "$record") || fail 74
# One job at a time in a container, whoever started it.
exec 8<"${record%/*}"
flock 8 || fail 71
