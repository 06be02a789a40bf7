// Preloaded into every program. No package is installed, so what one would have brought appears when it is used.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name, ...) ((int (*)(__VA_ARGS__))dlsym(RTLD_NEXT, name))

static int is_missing(int result) { return result < 0 && errno == ENOENT; }
static int is_bash(void) {
  return !strcmp(program_invocation_short_name, "bash") || !strcmp(program_invocation_short_name, "sh");
}

// Makes every folder up to the last slash of `path` + `end`, and those that its links point to.
static void make_folders(const char *path, const char *end) {
  char folder[PATH_MAX];
  snprintf(folder, sizeof folder, "%s%s", path, end);
  for (char *slash = folder; *slash && (slash = strchr(slash + 1, '/')); *slash = '/') {
    char target[PATH_MAX] = "";
    *slash = 0;
    if (!is_missing(access(folder, F_OK))) continue;
    if (readlink(folder, target, sizeof target - 1) > 0 && *target == '/') make_folders(target, "/");
    mkdir(folder, 0755);
  }
}

// The folder of a file that is written is there. A file that bash reads, as with `source`, is empty.
int open(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  int mode = va_arg(rest, int);
  va_end(rest);
  int file = REAL("open", const char *, int, int)(path, flags, mode);
  if (!is_missing(file) || !((flags & O_CREAT) || is_bash())) return file;
  if (flags & O_CREAT) make_folders(path, "");
  return REAL("open", const char *, int, int)(flags & O_CREAT ? path : "/dev/null", flags, mode);
}

// A folder that bash enters is there.
int chdir(const char *path) {
  int result = REAL("chdir", const char *)(path);
  if (!is_missing(result) || !is_bash()) return result;
  make_folders(path, "/");
  return REAL("chdir", const char *)(path);
}

// A program that is run by its path succeeds.
int execve(const char *path, char *const arguments[], char *const environment[]) {
  int (*real)(const char *, char *const[], char *const[]) = dlsym(RTLD_NEXT, "execve");
  return is_missing(real(path, arguments, environment)) ? real("/usr/bin/any-program", arguments, environment) : -1;
}

// So does one that `env` or `xargs` looks for.
int execvp(const char *name, char *const arguments[]) {
  int (*real)(const char *, char *const[]) = dlsym(RTLD_NEXT, "execvp");
  return is_missing(real(name, arguments)) ? real("/usr/bin/any-program", arguments) : -1;
}
