/* The traced process as a whole: its memory and what /proc says of it. */
#include "tracer.h"

#include <sys/stat.h>

struct program program = {.memory = -1};

void *allocate(void *old, size_t size) {
  void *memory = realloc(old, size ? size : 1);
  if (!memory) abort();
  return memory;
}

static int open_proc(pid_t id, const char *name, int flags) {
  char path[96];
  snprintf(path, sizeof path, "/proc/%d/%s", id, name);
  return open(path, flags | O_CLOEXEC);
}

int open_memory(pid_t id) { return open_proc(id, "mem", O_RDWR); }

/* The first thread may have ended while others live; /proc then knows nothing under its id. */
long host_live_thread(void) { return first_thread() ? first_thread()->id : program.id; }

const char *read_status(pid_t id) {
  static char status[1 << 16]; /* a long list of groups comes before most fields */
  status[read_proc(id, "status", status, sizeof status - 1)] = 0;
  return status;
}

word field_of(const char *status, const char *name, int base) {
  char label[32];
  int length = snprintf(label, sizeof label, "\n%s:", name);
  const char *field = strstr(status, label);
  return field ? strtoull(field + length, NULL, base) : 0;
}

word status_field(pid_t id, const char *name, int base) {
  return field_of(read_status(id), name, base);
}

char task_state(pid_t id) {
  char path[64], stat[512] = "";
  snprintf(path, sizeof path, "task/%d/stat", id); /* the process's own sums over all its threads */
  read_proc(id, path, stat, sizeof stat - 1);
  const char *name_end = strrchr(stat, ')');
  return name_end ? name_end[2] : 'X';
}

static ino_t pid_namespace(pid_t id) {
  char path[64];
  struct stat status;
  snprintf(path, sizeof path, "/proc/%d/ns/pid", id);
  return stat(path, &status) == 0 ? status.st_ino : 0;
}

/* Whether seccomp might kill the thread for a system call that it would not have made itself. The
 * filters of a container that we are in too do not count: we make those calls, and live. */
bool is_confined(const struct thread *t) {
  if (!status_field(t->id, "Seccomp", 10)) return false;
  word filters = status_field(t->id, "Seccomp_filters", 10);
  if (!filters || filters != status_field(getpid(), "Seccomp_filters", 10)) return true;
  return program.attached && pid_namespace(t->id) != pid_namespace(getpid());
}

/* The descriptor is tied to an address space, so this follows each exec too. */
void adopt_process(pid_t id) {
  if (program.memory >= 0) close(program.memory);
  program.id = id;
  program.memory = open_memory(host_live_thread());
  learn_trap_action(host_live_thread());
}

size_t host_read(word address, void *bytes, size_t length) {
  ssize_t moved = pread64(program.memory, bytes, length, address);
  return moved < 0 ? 0 : moved;
}

size_t host_write(word address, const void *bytes, size_t length) {
  ssize_t moved = pwrite64(program.memory, bytes, length, address);
  if (moved < 0) return 0;
  note_debugger_store(address, bytes, moved);
  return moved;
}

/* After dlclose an address may hold other code, which must be left alone. */
bool is_planted_in(int memory, const struct trap *trap) {
  byte now[TRAP_SIZE_LIMIT];
  return pread64(memory, now, trap->size, trap->address) == trap->size &&
         memcmp(now, trap->instruction, trap->size) == 0;
}

long host_process(void) { return program.id; }

word host_abilities(void) {
#ifdef NO_HARDWARE_STEP
  return program.attached ? 0 : WAS_STARTED;
#else
  return CAN_STEP | (program.attached ? 0 : WAS_STARTED);
#endif
}
