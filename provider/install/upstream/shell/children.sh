# Lets `answers` reach the bash scripts that a script starts, and keeps everything of ours from other programs:
# pm2 and its like save their environment for good.

helper_with_context() { BASH_ENV=$HELPER_WORK/context.sh command "$@" || return; }

bash() { helper_with_context bash "$@"; }

helper_run_file() {
  if [[ $(head -c 80 "$1" 2>/dev/null | tr -d '\0' | head -n 1) == '#!'*bash* ]]; then
    helper_with_context "$@"
  else
    command "$@"
  fi || return
}

# A function's name may be a path.
for helper_path in $HELPER_SCRIPT_FILES; do eval "$helper_path() { helper_run_file $helper_path \"\$@\"; }"; done

# An answer that fits no question of the app's own is for some script that we cannot name, so all get the context.
if [[ $HELPER_STRAY_ANSWERS == yes ]]; then export BASH_ENV=$HELPER_WORK/context.sh; fi
