/* The tracer in place of one rank of a parallel job. A launcher such as mpirun starts it. It starts
 * the program, calls the debugger, and ends as the program did, so the launcher sees no difference.
 *
 * The job's secret has two halves. The nub sends the first to show that it is of the job, and the
 * debugger then gives the second as its token. */
#include "rank.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/resource.h>

#include "../core/link.h"
#include "../core/serve.h"
#include "launch.h"
#include "main.h"
#include "program.h"

enum { TICKET_LENGTH = 32, FIRST_CALL_MS = 30000, LATER_CALL_MS = 250, CALL_INTERVAL_MS = 500 };
enum { KEEPALIVE_SECONDS = 5 };

/* Open MPI passes only variables with its prefix to other hosts; other launchers pass all. */
static const char SECRET[] = "OMPI_LDB_TOKEN";

/* Each launcher's variables for the rank and the number of ranks. The MPI launchers come first,
 * since within Slurm their ranks inherit its variables too. */
static const char *const VARIABLES[][2] = {
    {"OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"},
    {"PMI_RANK", "PMI_SIZE"},
    {"SLURM_PROCID", "SLURM_STEP_NUM_TASKS"},
    {"PMIX_RANK", "PMIX_SIZE"},
};

static const char *address;
static char ticket[TICKET_LENGTH];
static int last_call = -1;

static void learn_rank(void) {
  kinship.role = IS_RANK;
  for (size_t i = 0; i < sizeof VARIABLES / sizeof *VARIABLES; i++) {
    const char *rank = getenv(VARIABLES[i][0]), *size = getenv(VARIABLES[i][1]);
    if (!rank) continue;
    kinship.rank = atol(rank);
    kinship.size = size ? atol(size) : 0;
    return;
  }
}

static bool is_local(void) { return address[0] == '/'; }

static int connect_by_tcp(int link) {
  struct sockaddr_in place = {.sin_family = AF_INET};
  int yes = 1, seconds = KEEPALIVE_SECONDS;
  if (!parse_address(address, &place)) return EINVAL;
  setsockopt(link, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  setsockopt(link, SOL_SOCKET, SO_KEEPALIVE, &yes, sizeof yes);
  setsockopt(link, IPPROTO_TCP, TCP_KEEPIDLE, &seconds, sizeof seconds);
  setsockopt(link, IPPROTO_TCP, TCP_KEEPINTVL, &yes, sizeof yes);
  if (connect(link, (struct sockaddr *)&place, sizeof place) == 0) return 0;
  return errno == EINPROGRESS ? ETIMEDOUT : errno;
}

static int call_debugger(long patience_ms) {
  struct timeval patience = {patience_ms / 1000, patience_ms % 1000 * 1000};
  int link = socket(is_local() ? AF_UNIX : AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (link < 0) return errno;
  setsockopt(link, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
  int error = is_local() ? -with_socket_path(SYS_connect, link, address) : connect_by_tcp(link);
  if (!error && write(link, ticket, sizeof ticket) != sizeof ticket) error = EPIPE;
  if (error) close(link);
  else admit(last_call = link, true);
  return error;
}

long tend_call(void) {
  static word called_at;
  if (!address || link_is_up() || is_candidate(last_call)) return -1;
  if (nanoseconds(CLOCK_MONOTONIC) - called_at >= CALL_INTERVAL_MS * (word)1000000) {
    call_debugger(LATER_CALL_MS);
    called_at = nanoseconds(CLOCK_MONOTONIC);
  }
  return CALL_INTERVAL_MS;
}

static int fail(const char *what, const char *name, int error, const char *remedy) {
  char host[256] = "";
  gethostname(host, sizeof host - 1);
  fprintf(stderr, "ldb-nub on %s: cannot %s %s: %s%s\n", host, what, name, strerror(error), remedy);
  return 1;
}

/* A program that has been let go is still our child. */
static int end_as_program_did(void) {
  int status = program->status;
  while (!program->ended && waitpid(program->id, &status, 0) < 0 && errno == EINTR) continue;
  if (!WIFSIGNALED(status)) return WEXITSTATUS(status);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  signal(WTERMSIG(status), SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  raise(WTERMSIG(status));
  return 128 + WTERMSIG(status);
}

int run_rank(char **args) {
  struct text sessions = {0};
  const char *secret = getenv(SECRET);
  if (!secret || strlen(secret) <= TICKET_LENGTH)
    return fail("find", SECRET, ENOENT, "; the launcher must pass that variable on");
  memcpy(ticket, secret, sizeof ticket);
  set_token(secret + TICKET_LENGTH);
  unsetenv(SECRET);
  policy.family = strtoull(args[0], NULL, 10);
  address = args[2];
  learn_rank();

  /* If the debugger has only just died, the job is to be there for the next. */
  int error = call_debugger(FIRST_CALL_MS);
  if (error && !(is_local() && error == ECONNREFUSED)) {
    const char *remedy = is_local() ? "; for ranks on other hosts, give ldb --launch-address" : "";
    return fail("reach ldb at", address, error, remedy);
  }
  /* A launcher may give its ranks another TMPDIR, so the debugger's own folder is used. */
  if (is_local()) {
    add_text(&sessions, address);
    *strrchr(sessions.bytes, '/') = 0;
  }
  bool is_shown = strcmp(args[1], "ldb") == 0;
  struct launch how = {.flags = OWN_INPUT | (is_shown ? 0 : OWN_OUTPUT) | (is_local() ? 0 : FRAIL),
                       .rows = 24, .columns = 80, .path = args[3], .sessions = sessions.bytes,
                       .files = {"", "", ""}, .arguments = args + 4, .environment = environ,
                       .inheritance = own_inheritance()};
  if ((error = launch(&how))) return fail("run", how.path, error, "");
  serve_debuggers();
  return end_as_program_did();
}
