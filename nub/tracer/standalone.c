/* The tracer as a command of its own, for a machine that has no ldb. The tracer proper goes to the
 * background, and what ssh or kubectl started only relays, so that losing them loses nothing. */
#include "standalone.h"

#include <glob.h>
#include <sys/stat.h>

#include "../core/link.h"
#include "attach.h"
#include "launch.h"
#include "main.h"

static const char USAGE[] =
    "usage: ldb-nub [--listen ADDRESS] PROGRAM [ARG...]\n"
    "       ldb-nub [--listen ADDRESS] -p PID\n"
    "       ldb-nub --resume [ID]\n"
    "Without --listen it speaks on its standard input and output, for ldb --connect '|COMMAND'.\n";

static int fail(const char *what, const char *name, int error) {
  fprintf(stderr, "ldb-nub: cannot %s %s: %s\n", what, name, strerror(error));
  return 1;
}

static bool pass_on(int from, int to) {
  static byte chunk[1 << 16];
  ssize_t length = read(from, chunk, sizeof chunk), sent = 0;
  for (ssize_t done = 0; done < length && sent >= 0; done += sent)
    sent = write(to, chunk + done, length - done);
  return length > 0 && sent >= 0;
}

/* A process for each direction, so that neither can block the other. */
static int relay(int link) {
  pid_t inward = fork();
  if (inward == 0) {
    while (pass_on(0, link)) continue;
    _exit(shutdown(link, SHUT_RDWR));
  }
  while (pass_on(link, 1)) continue;
  kill(inward, SIGKILL);
  waitpid(inward, NULL, 0);
  return 0;
}

static int connect_to(const char *path) {
  int link = socket(AF_UNIX, SOCK_STREAM, 0);
  if (with_socket_path(SYS_connect, link, path) == 0) return link;
  close(link);
  return -1;
}

static int resume(const char *sessions, const char *id) {
  char pattern[2 * PATH_MAX];
  glob_t found = {0};
  int link = -1;
  double newest = 0;
  snprintf(pattern, sizeof pattern, "%s/%s.sock", sessions, id ? id : "*");
  glob(pattern, 0, NULL, &found);
  for (size_t i = 0; i < found.gl_pathc; i++) {
    struct stat status;
    if (stat(found.gl_pathv[i], &status) != 0) continue;
    double made = status.st_mtim.tv_sec + status.st_mtim.tv_nsec / 1e9;
    int other = made > newest ? connect_to(found.gl_pathv[i]) : -1;
    if (other < 0) continue;
    close(link);
    link = other;
    newest = made;
  }
  return link < 0 ? fail("resume", id ? id : "a program", ESRCH) : relay(link);
}

static char *on_path(char *name) {
  static char path[PATH_MAX];
  const char *folders = strchr(name, '/') || access(name, X_OK) == 0 ? NULL : getenv("PATH");
  while (folders && *folders) {
    int length = strcspn(folders, ":");
    snprintf(path, sizeof path, "%.*s/%s", length, folders, name);
    if (access(path, X_OK) == 0) return path;
    folders += folders[length] ? length + 1 : length;
  }
  return name;
}

static int begin(char **args, const char *address, const char *sessions) {
  const char *given = getenv("LDB_TOKEN");
  int error = address ? open_endpoint(address, sessions, given) : 0;
  if (error) return fail("listen on", address, error);
  unsetenv("LDB_TOKEN");
  bool attaches = strcmp(args[0], "-p") == 0 && args[1];
  struct launch how = {.rows = 24, .columns = 80, .path = on_path(args[0]), .sessions = sessions,
                       .files = {"", "", ""}, .arguments = args, .environment = environ,
                       .inheritance = own_inheritance()};
  error = attaches ? attach(atoi(args[1]), sessions) : launch(&how);
  if (error) close_endpoints(true);
  else if (address) invite();
  return error ? fail(attaches ? "attach to" : "run", args[attaches], error) : 0;
}

int run_standalone(char **args) {
  struct text sessions;
  const char *address = NULL;
  if (args[0] && args[1] && strcmp(args[0], "--listen") == 0) {
    address = args[1];
    args += 2;
  }
  if (!args[0] || strcmp(args[0], "--help") == 0) {
    fputs(USAGE, stderr);
    return 2;
  }
  int error = find_sessions(&sessions, getenv("TMPDIR"));
  if (error) return fail("use", sessions.bytes, error);
  if (strcmp(args[0], "--resume") == 0) return resume(sessions.bytes, args[1]);
  if (!address) {
    int pair[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
      return fail("make", "a link", errno);
    if (fork() != 0) {
      close(pair[1]);
      return relay(pair[0]);
    }
    close(pair[0]);
    setsid();
    admit(pair[1], false);
  }
  if (begin(args, address, sessions.bytes) != 0) return 1;
  close_standard_files();
  serve_debuggers();
  return 0;
}
