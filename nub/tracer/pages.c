/* Guarded pages: watched memory made read-only, so that a write to it faults. */
#include "tracer.h"

#include <sys/mman.h>
#include <sys/syscall.h>

#define GET_RSEQ_CONFIGURATION 0x420f /* older C libraries lack the name */

/* A run of pages. Its protection is the program's own, read afresh at each closing. */
struct run {
  word start, end;
  int protection;
};

static struct run *wanted, *guarded;
static size_t wanted_count, guarded_count;
static bool closed, failed;

static void append(struct run **runs, size_t *count, struct run run) {
  *runs = allocate(*runs, (*count + 1) * sizeof run);
  (*runs)[(*count)++] = run;
}

static bool overlaps(const struct run *runs, size_t count, word address, word length) {
  for (size_t i = 0; i < count; i++)
    if (address < runs[i].end && (address >= runs[i].start || length > runs[i].start - address))
      return true;
  return false;
}

void guard_range(word address, word length) {
  word page = sysconf(_SC_PAGESIZE);
  struct run run = {address & -page, (address + length + page - 1) & -page, 0};
  append(&wanted, &wanted_count, run);
}

void forget_pages(void) {
  wanted_count = guarded_count = 0;
  closed = failed = false;
}

bool pages_closed(void) { return closed; }

bool near_guarded_page(word address, word length) {
  return overlaps(wanted, wanted_count, address, length);
}

bool is_guard_fault(const siginfo_t *info) {
  return info->si_signo == SIGSEGV && info->si_code == SEGV_ACCERR &&
         overlaps(guarded, guarded_count, (uintptr_t)info->si_addr, 1);
}

/* The kernel writes a thread's rseq area whenever it is rescheduled, and kills it if it cannot.
 * That area lies beside the thread's local variables. Such a page is watched by stepping. */
bool pages_can_close(void) {
  if (closed || failed) return closed;
  EACH_THREAD(t) {
    struct { uint64_t address; uint32_t size, signature, flags, pad; } rseq = {0};
    if (t->running || ptrace(GET_RSEQ_CONFIGURATION, t->id, sizeof rseq, &rseq) < 0) continue;
    if (rseq.address && near_guarded_page(rseq.address, rseq.size)) failed = true;
  }
  return !failed;
}

static void find_writable_parts(void) {
  char path[64], modes[5];
  unsigned long long start, end;
  snprintf(path, sizeof path, "/proc/%d/maps", program.threads[0]->id);
  FILE *maps = fopen(path, "re");
  guarded_count = 0;
  while (maps && fscanf(maps, "%llx-%llx %4s%*[^\n]", &start, &end, modes) == 3)
    for (struct run *w = wanted; w < wanted + wanted_count; w++) {
      struct run part = {w->start > start ? w->start : start, w->end < end ? w->end : end,
                         PROT_READ | PROT_WRITE | (modes[2] == 'x' ? PROT_EXEC : 0)};
      if (modes[1] == 'w' && part.start < part.end) append(&guarded, &guarded_count, part);
    }
  if (maps) fclose(maps);
}

static bool protect(int withheld) {
  bool done = true;
  for (struct run *g = guarded; g < guarded + guarded_count; g++)
    done &= inject_syscall(SYS_mprotect, g->start, g->end - g->start, g->protection & ~withheld);
  return done;
}

/* All threads are stopped. */
void set_pages_closed(bool close) {
  if (close) find_writable_parts();
  closed = protect(close ? PROT_WRITE : 0) && close;
  if (close && !closed) {
    protect(0);
    failed = true;
  }
}
