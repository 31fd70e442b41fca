/* The connection to the debugger: frames in, frames out. */
#include "tracer.h"

#include <sys/socket.h>

enum { CONGESTION = 1 << 18 };

static int connection = -1;
static byte incoming[4 + FRAME_LIMIT], *outgoing;
static size_t incoming_length, outgoing_length, outgoing_size;

void open_link(int descriptor) {
  connection = descriptor;
  fcntl(connection, F_SETFD, FD_CLOEXEC);
  fcntl(connection, F_SETFL, O_NONBLOCK);
}

bool link_is_up(void) { return connection >= 0; }

bool link_is_congested(void) { return outgoing_length > CONGESTION; }

void send_frame(struct block frame) {
  if (connection < 0) return;
  if (outgoing_length + frame.length > outgoing_size)
    outgoing = allocate(outgoing, outgoing_size = 2 * (outgoing_length + frame.length));
  memcpy(outgoing + outgoing_length, frame.bytes, frame.length);
  outgoing_length += frame.length;
}

static void drop_link(void) {
  close(connection);
  connection = -1;
  incoming_length = outgoing_length = 0;
}

void flush_link(void) {
  if (connection < 0 || !outgoing_length) return;
  ssize_t sent = write(connection, outgoing, outgoing_length);
  if (sent > 0) memmove(outgoing, outgoing + sent, outgoing_length -= sent);
  else if (errno != EAGAIN && errno != EINTR) drop_link();
}

void close_link(void) {
  if (connection >= 0) fcntl(connection, F_SETFL, 0);
  while (connection >= 0 && outgoing_length) flush_link();
  if (connection >= 0) drop_link();
}

struct pollfd link_interest(void) {
  return (struct pollfd){connection, POLLIN | (outgoing_length ? POLLOUT : 0), 0};
}

void tend_link(void) {
  ssize_t got = read(connection, incoming + incoming_length, sizeof incoming - incoming_length);
  if (got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR)) return drop_link();
  if (got > 0) incoming_length += got;

  size_t done = 0;
  while (incoming_length - done >= 4) {
    const byte *at = incoming + done;
    size_t length = at[0] | at[1] << 8 | at[2] << 16 | (size_t)at[3] << 24;
    if (length > FRAME_LIMIT) return drop_link();
    if (incoming_length - done - 4 < length) break;
    send_frame(serve((struct block){at + 4, length}));
    done += 4 + length;
  }
  memmove(incoming, incoming + done, incoming_length -= done);
}
