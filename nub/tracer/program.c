/* The traced process as a whole, and its memory. */
#include "program.h"

#include <sys/stat.h>

#include "../core/host.h"
#include "../core/traps.h"
#include "linux.h"
#include "masks.h"
#include "threads.h"
#include "watch.h"

static struct program state = {.memory = -1};
const struct program *const program = &state;

void begin_program(pid_t id, enum program_origin origin) {
  if (state.memory >= 0) close(state.memory);
  state = (struct program){.id = id, .origin = origin, .memory = -1};
}

void note_leader_lost(void) { state.has_lost_leader = true; }

void note_exec(void) {
  state.has_execed = true;
  state.has_lost_leader = false;
}

void note_end(int status) {
  state.ended = true;
  state.status = status;
}

/* The first thread may have ended while others live; /proc then knows nothing under its id. */
long host_live_thread(void) { return first_thread() ? first_thread()->id : program->id; }

/* The descriptor is tied to an address space, so this follows each exec too. */
void adopt_image(void) {
  if (state.memory >= 0) close(state.memory);
  state.has_execed = false;
  state.memory = open_memory(host_live_thread());
  learn_trap_action(host_live_thread());
}

size_t host_read(word address, void *bytes, size_t length) {
  ssize_t moved = pread64(program->memory, bytes, length, address);
  return moved < 0 ? 0 : moved;
}

size_t host_write(word address, const void *bytes, size_t length) {
  ssize_t moved = pwrite64(program->memory, bytes, length, address);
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
  return is_attached() && pid_namespace(t->id) != pid_namespace(getpid());
}

long host_process(void) { return program->id; }

word host_abilities(void) {
  word abilities = CAN_CATCH | (is_attached() ? 0 : WAS_STARTED);
#ifndef NO_HARDWARE_STEP
  abilities |= CAN_STEP;
#endif
#ifdef SPIN_INSTRUCTION
  abilities |= CAN_KEEP_CHILDREN;
#endif
#ifdef HAS_PATCHES
  abilities |= CAN_PATCH;
#endif
  return abilities;
}
