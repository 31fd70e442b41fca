/* The calls that start another program, which inherits what is blocked and ignored. For as long as
 * each lasts, the kernel is told what the program really asked for. */
#include "libc.h"

#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

struct pretence {
  word mask, ignored;
};

/* With its signal blocked or ignored, a trap on the way to the system call would be fatal. */
static struct pretence drop_pretence(void) {
  if (!is_active) return (struct pretence){0};
  word allowed = owner_process ? ~BIT(TRAP_SIGNAL) : ~(word)0;
  word kernel = change_kernel_mask(SIG_BLOCK, 0), program = program_mask(kernel);
  if (program != kernel) change_kernel_mask(SIG_SETMASK, program & allowed);
  return (struct pretence){program, ignore_in_kernel(CORE_SIGNALS & allowed)};
}

static void resume_pretence(struct pretence pretence) {
  stop_ignoring_in_kernel(pretence.ignored);
  if (needs_translation(pretence.mask)) set_program_mask(pretence.mask);
}

#define TRUTHFULLY(call)                                                                           \
  ({                                                                                               \
    struct pretence pretence = drop_pretence();                                                    \
    __typeof__(call) result = call;                                                                \
    resume_pretence(pretence);                                                                     \
    result;                                                                                        \
  })

#define REPLACING_PROGRAM(call)                                                                    \
  ({                                                                                               \
    begin_exec();                                                                                  \
    int failure = TRUTHFULLY(call);                                                                \
    end_exec();                                                                                    \
    failure;                                                                                       \
  })

typedef char *const strings[];

STAND_IN(int, execve, (const char *path, strings arguments, strings environment)) {
  return REPLACING_PROGRAM(REAL(execve)(path, arguments, environment));
}

STAND_IN(int, execv, (const char *path, strings arguments)) {
  return REPLACING_PROGRAM(REAL(execv)(path, arguments));
}

STAND_IN(int, execvp, (const char *name, strings arguments)) {
  return REPLACING_PROGRAM(REAL(execvp)(name, arguments));
}

STAND_IN(int, execvpe, (const char *name, strings arguments, strings environment)) {
  return REPLACING_PROGRAM(REAL(execvpe)(name, arguments, environment));
}

STAND_IN(int, fexecve, (int file, strings arguments, strings environment)) {
  return REPLACING_PROGRAM(REAL(fexecve)(file, arguments, environment));
}

#ifdef __GLIBC__
#if __GLIBC_PREREQ(2, 34)
STAND_IN(int, execveat,
         (int folder, const char *path, strings arguments, strings environment, int flags)) {
  return REPLACING_PROGRAM(REAL(execveat)(folder, path, arguments, environment, flags));
}
#endif
#endif

enum listed_form { PLAIN, SEARCHING, WITH_ENVIRONMENT };

static int exec_listed(enum listed_form form, const char *path, const char *first, va_list rest) {
  size_t count = 1;
  va_list counted;
  va_copy(counted, rest);
  for (const char *each = first; each; each = va_arg(counted, char *)) count++;
  va_end(counted);
  char *arguments[count];
  arguments[0] = (char *)first;
  for (size_t i = 1; i < count; i++) arguments[i] = va_arg(rest, char *);
  if (form == WITH_ENVIRONMENT) return OURS(execve)(path, arguments, va_arg(rest, char **));
  return form == SEARCHING ? OURS(execvp)(path, arguments) : OURS(execv)(path, arguments);
}

#define EXEC_LISTED(form)                                                                          \
  ({                                                                                               \
    va_list rest;                                                                                  \
    va_start(rest, first);                                                                         \
    int failure = exec_listed(form, path, first, rest);                                            \
    va_end(rest);                                                                                  \
    failure;                                                                                       \
  })

STAND_IN(int, execl, (const char *path, const char *first, ...)) { return EXEC_LISTED(PLAIN); }

STAND_IN(int, execlp, (const char *path, const char *first, ...)) { return EXEC_LISTED(SEARCHING); }

STAND_IN(int, execle, (const char *path, const char *first, ...)) {
  return EXEC_LISTED(WITH_ENVIRONMENT);
}

STAND_IN(int, posix_spawn,
         (pid_t *child, const char *path, const posix_spawn_file_actions_t *files,
          const posix_spawnattr_t *how, strings arguments, strings environment)) {
  return TRUTHFULLY(REAL(posix_spawn)(child, path, files, how, arguments, environment));
}

STAND_IN(int, posix_spawnp,
         (pid_t *child, const char *name, const posix_spawn_file_actions_t *files,
          const posix_spawnattr_t *how, strings arguments, strings environment)) {
  return TRUTHFULLY(REAL(posix_spawnp)(child, name, files, how, arguments, environment));
}

STAND_IN(int, system, (const char *command)) { return TRUTHFULLY(REAL(system)(command)); }

STAND_IN(FILE *, popen, (const char *command, const char *mode)) {
  return TRUTHFULLY(REAL(popen)(command, mode));
}
