/* Blocking transfers that our stops cut short.
 *
 * A long write to a pipe, socket or terminal, or a receive with MSG_WAITALL, gives a short count if
 * it is interrupted part way. Without a handler the program would never have seen one. So a stopped
 * thread has that count, but unless a handler runs first it is set going on the remainder. */
#include "transfers.h"

#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <sys/xattr.h>

#include "../core/host.h"
#include "../core/traps.h"
#include "linux.h"
#include "program.h"
#include "syscalls.h"
#include "threads.h"
#include "watch.h"

#ifdef OBSERVES_SYSCALLS
static bool is_stream_socket(const char *path) {
  char protocol[32] = "";
  if (getxattr(path, "system.sockprotoname", protocol, sizeof protocol - 1) < 0) return false;
  return strncmp(protocol, "TCP", 3) == 0 || strcmp(protocol, "UNIX-STREAM") == 0;
}

static bool is_blocking_stream(const struct thread *t, int file) {
  enum { CONSOLE = 4, ALIAS = 5, FIRST_PTY = 136, LAST_PTY = 143 };
  char path[64], info[256] = "";
  struct stat status;
  snprintf(path, sizeof path, "fdinfo/%d", file);
  read_proc(t->id, path, info, sizeof info - 1);
  snprintf(path, sizeof path, "/proc/%d/fd/%d", t->id, file);
  if ((field_of(info, "flags", 8) & O_NONBLOCK) || stat(path, &status) != 0) return false;
  if (S_ISSOCK(status.st_mode)) return is_stream_socket(path);
  unsigned device = S_ISCHR(status.st_mode) ? major(status.st_rdev) : 0;
  bool is_terminal =
      device == CONSOLE || device == ALIAS || (device >= FIRST_PTY && device <= LAST_PTY);
  return is_terminal || S_ISFIFO(status.st_mode);
}

/* The rest of the piece that the byte after the first `done` is in. */
static struct iovec rest_of_vector(word pieces, word count, word done) {
  for (word i = 0; i < count; i++) {
    struct iovec piece;
    if (host_read(pieces + i * sizeof piece, &piece, sizeof piece) != sizeof piece) break;
    if (done < piece.iov_len)
      return (struct iovec){(byte *)piece.iov_base + done, piece.iov_len - done};
    done -= piece.iov_len;
  }
  return (struct iovec){0};
}

/* Makes `call`, which has a short count for its result, into one that transfers more of the same.
 */
static bool find_remainder(struct syscall *call) {
  word *arguments = call->arguments, done = call->result, flags = 0;
  struct iovec rest = {(byte *)arguments[1] + done, arguments[2] > done ? arguments[2] - done : 0};
  struct msghdr message = {0};
  switch (call->number) {
  case SYS_write: break;
  case SYS_writev:
    rest = rest_of_vector(arguments[1], arguments[2], done);
    call->number = SYS_write;
    break;
  case SYS_sendto: flags = arguments[3] | MSG_NOSIGNAL; break;
  case SYS_sendmsg:
    host_read(arguments[1], &message, sizeof message);
    rest = rest_of_vector((uintptr_t)message.msg_iov, message.msg_iovlen, done);
    flags = arguments[2] | MSG_NOSIGNAL;
    call->number = SYS_sendto;
    break;
  case SYS_recvfrom:
    flags = arguments[3];
    if (flags != MSG_WAITALL || watch_method() >= WATCH_PAGES) return false;
    break;
  default: return false;
  }
  arguments[1] = (uintptr_t)rest.iov_base;
  arguments[2] = rest.iov_len;
  arguments[3] = flags;
  arguments[4] = arguments[5] = 0;
  return rest.iov_len > 0 && !(flags & (MSG_DONTWAIT | MSG_OOB));
}

void note_short_transfer(struct thread *t, const struct syscall *call) {
  struct syscall rest = *call;
  registers r;
  if (!read_registers(t, &r) || !is_just_after_syscall(&r)) return;
  if (t->pending.wait.is_abandoned || call->result <= 0 || !find_remainder(&rest)) return;
  if (rest.number != call->number && is_confined(t)) return;
  t->pending.wait.is_short = is_blocking_stream(t, call->arguments[0]);
}

void start_remainder(struct thread *t) {
  struct syscall rest;
  registers r;
  t->pending.wait.is_short = false;
  if (!read_syscall(t, &rest) || !find_remainder(&rest) || !read_registers(t, &r)) return;
  if (!is_just_after_syscall(&r) || trap_at(PC(&r) - SYSCALL_SIZE)) return;
  t->before_remainder = r;
  t->in_remainder = true;
  prepare_syscall(&r, rest.number);
  for (int i = 0; i < 6; i++) *syscall_argument(&r, i) = rest.arguments[i];
  PC(&r) -= SYSCALL_SIZE;
  write_registers(t, &r);
}

/* At any stop but the remainder's entry. */
void end_remainder(struct thread *t) {
  struct syscall rest = {.result = RESTART_IF_ALLOWED};
  registers r = t->before_remainder;
  if (t->stop == EXIT_STOP) read_syscall(t, &rest);
  if (rest.result > 0) SYSCALL_RESULT(&r) += rest.result;
  write_registers(t, &r);
  t->in_remainder = false;
  bool may_go_on = rest.result > 0 || rest.result == RESTART_IF_ALLOWED;
  t->pending.wait = (struct wait){.is_abandoned = !may_go_on};
  if (read_syscall(t, &rest)) note_short_transfer(t, &rest);
}
#else
void note_short_transfer(struct thread *t, const struct syscall *call) { (void)t, (void)call; }
void start_remainder(struct thread *t) { (void)t; }
void end_remainder(struct thread *t) { (void)t; }
#endif
