/* The traced process as a whole: its memory and what /proc says of it. */
#include "tracer.h"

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
long host_live_thread(void) { return program.thread_count ? program.threads[0]->id : program.id; }

/* The descriptor is tied to an address space, so this follows each exec too. */
void adopt_process(pid_t id) {
  if (program.memory >= 0) close(program.memory);
  program.id = id;
  program.memory = open_memory(host_live_thread());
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

long host_process(void) { return program.id; }

word host_abilities(void) {
#ifdef NO_HARDWARE_STEP
  return program.attached ? 0 : WAS_STARTED;
#else
  return CAN_STEP | (program.attached ? 0 : WAS_STARTED);
#endif
}
