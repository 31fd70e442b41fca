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

size_t read_proc(pid_t id, const char *name, void *bytes, size_t size) {
  int file = open_proc(id, name, O_RDONLY);
  if (file < 0) return 0;
  ssize_t length = read(file, bytes, size);
  close(file);
  return length < 0 ? 0 : length;
}

int open_memory(pid_t id) { return open_proc(id, "mem", O_RDWR); }

/* The first thread may have ended while others live; /proc then knows nothing under its id. */
static pid_t live_id(void) { return program.thread_count ? program.threads[0]->id : program.id; }

/* The descriptor is tied to an address space, so this follows each exec too. */
void adopt_process(pid_t id) {
  if (program.memory >= 0) close(program.memory);
  program.id = id;
  program.memory = open_memory(live_id());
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

static void put_path(void) {
  char link[64];
  snprintf(link, sizeof link, "/proc/%d/exe", live_id());
  ssize_t length = readlink(link, (char *)open_block(), PATH_MAX);
  close_block(length < 0 ? 0 : length);
}

void host_greet(void) {
  put_word(CAN_STEP | CAN_WATCH | (has_terminal() ? HAS_TERMINAL : 0));
  put_word(host_state());
  put_word(program.id);
  put_word(program.attached);
  put_path();
}

void host_describe(void) {
  put_word(program.id);
  put_path();
  close_block(read_proc(live_id(), "auxv", open_block(), 4096));
}
