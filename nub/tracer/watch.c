/* Watched ranges. However a write is caught, it counts only if it changed the range's bytes. Reads
 * are caught by protected pages or by steps, and the debugger says whether each counts. */
#include "watch.h"

#include "../core/host.h"
#include "../core/serve.h"
#include "collect.h"
#include "linux.h"
#include "pages.h"
#include "sequences.h"
#include "threads.h"

enum { WATCHED_LIMIT = 1 << 24, WIDEST_ACCESS = 64 };

struct range {
  word address, length;
  byte *seen;
};

static struct range *ranges;
static size_t range_count, read_range_count;
static enum watch_method method;

enum watch_method watch_method(void) { return method; }

static bool compare(bool remembers) {
  bool changed = false;
  for (struct range *r = ranges; r < ranges + range_count; r++)
    for (word done = 0, length; done < r->length; done += length) {
      byte now[4096];
      length = r->length - done < sizeof now ? r->length - done : sizeof now;
      if (host_read(r->address + done, now, length) != length) break;
      changed |= memcmp(now, r->seen + done, length) != 0;
      if (remembers) memcpy(r->seen + done, now, length);
    }
  return changed;
}

bool watched_differ(void) { return compare(false); }

bool watched_changed(void) { return compare(true); }

bool watches_reads(void) { return read_range_count > 0; }

bool may_reach_read_range(word address) {
  for (struct range *r = ranges; r < ranges + read_range_count; r++)
    if (address + WIDEST_ACCESS > r->address && address < r->address + r->length) return true;
  return false;
}

void note_debugger_store(word address, const byte *bytes, size_t length) {
  for (struct range *r = ranges; r < ranges + range_count; r++)
    for (size_t i = 0; i < length; i++)
      if (address + i - r->address < r->length) r->seen[address + i - r->address] = bytes[i];
}

#if DEBUG_REGISTERS
static struct cell cells[DEBUG_REGISTERS];
static int cell_count;

/* Some virtual machines accept debug registers and never fire them, so try them on a child. */
static bool debug_registers_fire(void) {
  static volatile int canary;
  static int answer = -1;
  if (answer >= 0) return answer;
  int status = 0;
  pid_t child = fork();
  if (child == 0) {
    if (ptrace(PTRACE_TRACEME, 0, 0, 0) == 0 && raise(SIGSTOP) == 0) canary++;
    _exit(0);
  }
  if (child < 0 || waitpid(child, &status, 0) != child || !WIFSTOPPED(status)) return false;
  set_debug_registers(child, &(struct cell){(uintptr_t)&canary, sizeof canary}, 1);
  ptrace(PTRACE_CONT, child, 0, 0);
  waitpid(child, &status, 0);
  answer = WIFSTOPPED(status) && WSTOPSIG(status) == SIGTRAP;
  if (WIFSTOPPED(status) && kill(child, SIGKILL) == 0) waitpid(child, &status, 0);
  return answer;
}

static bool divide_into_cells(void) {
  cell_count = 0;
  for (struct range *r = ranges; r < ranges + range_count; r++)
    for (word at = r->address, end = at + r->length; at < end;) {
      int size = sizeof(long);
      while (at % size || at + size > end) size /= 2;
      if (cell_count == DEBUG_REGISTERS) return false;
      cells[cell_count++] = (struct cell){at, size};
      at += size;
    }
  return true;
}

void arm_thread(struct thread *t) {
  if (method == WATCH_REGISTERS) set_debug_registers(t->id, cells, cell_count);
}

void disarm_thread(struct thread *t) {
  if (method == WATCH_REGISTERS) set_debug_registers(t->id, NULL, 0);
}

static bool arm_threads(void) {
  if (policy.avoids_debug_registers || !divide_into_cells() || !debug_registers_fire())
    return false;
  bool armed = true;
  method = WATCH_REGISTERS;
  EACH_THREAD(t) armed &= set_debug_registers(t->id, cells, cell_count);
  if (!armed) EACH_THREAD(t) disarm_thread(t);
  return armed;
}
#else
void arm_thread(struct thread *t) { (void)t; }
void disarm_thread(struct thread *t) { (void)t; }
static bool arm_threads(void) { return false; }
#endif

/* A store-exclusive that has been stopped at fails, and so its loop must come round again. */
bool disarm_for_write(struct thread *t) {
#ifdef WATCH_FIRES_BEFORE
  enum { STEPS_TO_TRY_AGAIN = 16 };
  disarm_thread(t);
  t->unarmed_steps = is_at_end_of_sequence(t) ? STEPS_TO_TRY_AGAIN : 1;
#endif
  return t->unarmed_steps > 0;
}

void clear_watches(bool memory_is_gone) {
  if (!memory_is_gone && pages_closed()) set_pages_closed(false);
  EACH_THREAD(t) {
    disarm_thread(t);
    t->pending.needs_open_pages = false;
    t->unarmed_steps = 0;
  }
  forget_pages();
  while (range_count) free(ranges[--range_count].seen);
  read_range_count = 0;
  method = WATCH_NOTHING;
}

static int add_range(word address, word length) {
  if (length > WATCHED_LIMIT) return EMSGSIZE;
  ranges = allocate(ranges, (range_count + 1) * sizeof *ranges);
  ranges[range_count] = (struct range){address, length, allocate(NULL, length)};
  return host_read(address, ranges[range_count++].seen, length) == length ? 0 : EFAULT;
}

static enum watch_method choose_method(void) {
  if (range_count == 0) return WATCH_NOTHING;
  if (!watches_reads() && arm_threads()) return WATCH_REGISTERS;
  if (watches_reads()) protect_from_reads();
  for (struct range *r = ranges; r < ranges + range_count; r++)
    protect_range(r->address, r->length);
  return check_pages_are_safe() ? WATCH_PAGES : WATCH_STEPS;
}

int set_watches(struct reader *in, word read_count) {
#ifndef OBSERVES_SYSCALLS
  if (read_count) return ENOSYS;
#endif
#ifdef NO_HARDWARE_STEP
  if (in->at < in->end) return failure(ENOTSUP, "this kernel can neither watch nor single-step");
#endif
  settle_world();
  clear_watches(false);
  while (in->at < in->end) {
    word address = take_word(in), length = take_word(in);
    int error = in->bad ? EBADMSG : add_range(address, length);
    if (error) {
      clear_watches(false);
      return error;
    }
  }
  read_range_count = read_count < range_count ? read_count : range_count;
  put_word(method = choose_method());
  return 0;
}
