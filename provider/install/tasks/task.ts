/**
 * One unit of work inside a container: a user's step, an installer, an updater.
 *
 * `script` runs under bash as root in /root, with no terminal, standard input from /dev/null, and an environment of
 * only `env`, root's HOME, USER, LOGNAME, SHELL and PATH, and HELPER_WORK. That is a private folder in memory, removed
 * afterwards: the only place for files that may hold a secret. Output is redacted before it is logged.
 *
 * A failing script may explain itself in `$HELPER_WORK/failure`, with lines `line=`, `command=`, `problem=` and
 * `remedy=`, each optional. One that succeeds may leave words for the user in `$HELPER_WORK/notice`, and
 * the number of packages that have newer versions in `$HELPER_WORK/pending`.
 */
export interface Task {
  /** Shown as progress and in errors, such as `step "nginx"`. */
  title: string;
  script: string;
  env: Record<string, string>;
  /** Written before the script runs. An absolute path stays in the container; a relative one is under HELPER_WORK. */
  files?: Record<string, string>;
  timeoutSeconds: number;
  /** It waits for whatever else is using apt in the container, such as a timer. */
  usesApt?: boolean;
}
