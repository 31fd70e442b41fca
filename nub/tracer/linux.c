/* What /proc says of any task, and memory for our own tables. */
#include "linux.h"

void *allocate(void *old, size_t size) {
  void *memory = realloc(old, size ? size : 1);
  if (!memory) abort();
  return memory;
}

int open_memory(pid_t id) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/mem", id);
  return open(path, O_RDWR | O_CLOEXEC);
}

FILE *open_maps(pid_t id) {
  char path[64];
  snprintf(path, sizeof path, "/proc/%d/maps", id);
  return fopen(path, "re");
}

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
