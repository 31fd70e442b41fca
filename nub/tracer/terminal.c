/* The program's pseudo-terminal, and its recent output for a debugger that comes later. */
#include "terminal.h"

#include <sys/ioctl.h>
#include <termios.h>

#include "../core/filters.h"
#include "../core/link.h"
#include "linux.h"

enum { RECENT_LIMIT = 1 << 16, DRAIN_LIMIT = 1 << 17 };

static int master = -1, slave = -1;
static byte recent[RECENT_LIMIT], *typed;
static size_t recent_length, typed_length;
static word forgotten_length;
static bool is_passed_on;

void resize_terminal(int rows, int columns) {
  if (master >= 0) ioctl(master, TIOCSWINSZ, &(struct winsize){rows, columns, 0, 0});
}

/* Gives the program's side, which stays open here too, so that the master never reads an end. */
int open_terminal(int rows, int columns, bool is_controlling) {
  master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK);
  if (master < 0 || grantpt(master) != 0 || unlockpt(master) != 0) return -1;
  resize_terminal(rows, columns);
  if (is_controlling) setsid();
  slave = open(ptsname(master), O_RDWR | O_NOCTTY | O_CLOEXEC);
  if (slave >= 0 && is_controlling) ioctl(slave, TIOCSCTTY, 0);
  return slave;
}

void type_input(struct block bytes) {
  typed = allocate(typed, typed_length + bytes.length);
  memcpy(typed + typed_length, bytes.bytes, bytes.length);
  typed_length += bytes.length;
}

/* A slow debugger slows a flood of output, as a slow terminal would. */
struct pollfd terminal_interest(void) {
  short events = (link_is_congested() ? 0 : POLLIN) | (typed_length ? POLLOUT : 0);
  return (struct pollfd){master, events, 0};
}

static void send_output(const byte *bytes, size_t length, word missing) {
  send_passes(true); /* they came first */
  begin_frame(OUTPUT);
  put_block(bytes, length);
  put_word(missing);
  send_frame(end_frame());
}

static void remember(const byte *bytes, size_t length) {
  if (recent_length + length > RECENT_LIMIT) {
    /* What is kept begins a line, unless that line is very long. */
    size_t cut = recent_length - RECENT_LIMIT / 2;
    const byte *newline = memchr(recent + cut, '\n', RECENT_LIMIT / 8);
    if (newline) cut = newline + 1 - recent;
    memmove(recent, recent + cut, recent_length -= cut);
    forgotten_length += cut;
  }
  memcpy(recent + recent_length, bytes, length);
  recent_length += length;
}

void replay_output(void) {
  if (recent_length) send_output(recent, recent_length, forgotten_length);
}

void tend_terminal(void) {
  byte chunk[RECENT_LIMIT / 4];
  ssize_t length;
  if (master < 0) return;
  if (typed_length && (length = write(master, typed, typed_length)) > 0)
    memmove(typed, typed + length, typed_length -= length);
  /* The limit is above what a terminal holds, yet keeps an endless writer from holding us here. */
  for (size_t total = 0; total < DRAIN_LIMIT; total += length) {
    if ((length = read(master, chunk, sizeof chunk)) <= 0) break;
    if (is_passed_on) is_passed_on = write(1, chunk, length) >= 0;
    remember(chunk, length);
    send_output(chunk, length, 0);
  }
}

/* The master hangs up once nobody has the other side open, so we let go of that for a moment. */
bool terminal_has_users(void) {
  struct pollfd interest = {master, 0, 0};
  if (master < 0) return false;
  close(slave);
  poll(&interest, 1, 0);
  slave = open(ptsname(master), O_RDWR | O_NOCTTY | O_CLOEXEC);
  return !(interest.revents & POLLHUP);
}

/* Children of the program, and a program that was let go, may still write to the terminal. When its
 * session's leader ends, the kernel hangs up on the group in the foreground; so that becomes ours.
 */
void outlive_terminal_users(bool passes_on) {
  struct termios modes;
  if (master < 0) return;
  if ((is_passed_on = passes_on) && tcgetattr(slave, &modes) == 0) {
    modes.c_oflag &= ~OPOST; /* which would add a CR to each line */
    tcsetattr(slave, TCSANOW, &modes);
  }
  close(slave);
  for (struct pollfd interest = {0}; !(interest.revents & POLLHUP); tend_terminal()) {
    interest = terminal_interest();
    poll(&interest, 1, -1);
  }
  tcsetpgrp(master, getpgrp());
}
