/* Frames in and out. A connection is only a candidate until its HELLO has been accepted; it then
 * takes the place of any debugger before it. A new candidate pushes out the oldest, so idle or
 * hostile connections cannot keep the owner out. */
#include "link.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include "host.h"
#include "serve.h"

enum { CONGESTION = 1 << 18, HELLO_LIMIT = 600, FAREWELL_MS = 2000, LINGER_MS = 500 };

struct candidate {
  word arrival; /* 0 for a free place */
  int socket;
  bool needs_token;
  size_t length;
  byte hello[HELLO_LIMIT];
};

static struct candidate candidates[CANDIDATE_LIMIT];
static int owner = -1;
static byte incoming[4 + FRAME_LIMIT], outgoing[2 * FRAME_LIMIT];
static size_t incoming_length, outgoing_start, outgoing_end;

bool link_is_up(void) { return owner >= 0; }

bool link_is_congested(void) { return outgoing_end > CONGESTION; }

static void drop_owner(void) {
  SYS(close, owner);
  owner = -1;
  incoming_length = outgoing_start = outgoing_end = 0;
}

static void lose_owner(void) {
  drop_owner();
  host_lose_debugger();
}

void send_frame(struct block frame) {
  if (owner < 0) return;
  if (outgoing_end + frame.length > sizeof outgoing) return lose_owner();
  copy_bytes(outgoing + outgoing_end, frame.bytes, frame.length);
  outgoing_end += frame.length;
}

static bool has_failed(long moved) {
  return moved == 0 || (moved < 0 && moved != -EAGAIN && moved != -EINTR);
}

void flush_link(void) {
  if (owner < 0 || !outgoing_end) return;
  long sent = SYS(write, owner, outgoing + outgoing_start, outgoing_end - outgoing_start);
  if (has_failed(sent)) lose_owner();
  else if (sent > 0) outgoing_start += sent;
  if (outgoing_start == outgoing_end) outgoing_start = outgoing_end = 0;
}

static void dismiss(struct candidate *s) {
  if (s->arrival) SYS(close, s->socket);
  s->arrival = 0;
}

/* Waits for the debugger to close its end. One that wrote to a closed socket might never read the
 * last frames that were sent. */
static void linger(void) {
  struct pollfd readable = {owner, POLLIN, 0};
  SYS(shutdown, owner, SHUT_WR);
  do wait_for(&readable, 1, LINGER_MS);
  while (SYS(read, owner, incoming, sizeof incoming) > 0);
}

void close_link(bool is_ours) {
  close_endpoints(is_ours);
  struct pollfd writable = {owner, POLLOUT, POLLOUT};
  while (is_ours && outgoing_end && writable.revents) {
    wait_for(&writable, 1, FAREWELL_MS);
    flush_link();
  }
  if (is_ours && owner >= 0) linger();
  drop_owner();
  for (int i = 0; i < CANDIDATE_LIMIT; i++) dismiss(&candidates[i]);
}

static void add_candidate(int socket, bool needs_token) {
  static word arrivals;
  struct candidate *oldest = candidates;
  for (struct candidate *s = candidates; s < candidates + CANDIDATE_LIMIT; s++)
    if (s->arrival < oldest->arrival) oldest = s;
  dismiss(oldest);
  *oldest = (struct candidate){.arrival = ++arrivals, .socket = socket, .needs_token = needs_token};
}

void admit(int descriptor, bool needs_token) {
  SYS(fcntl, descriptor, F_SETFD, FD_CLOEXEC);
  SYS(fcntl, descriptor, F_SETFL, O_NONBLOCK);
  add_candidate(descriptor, needs_token);
}

bool is_candidate(int descriptor) {
  for (int i = 0; i < CANDIDATE_LIMIT; i++)
    if (candidates[i].arrival && candidates[i].socket == descriptor) return true;
  return false;
}

static size_t frame_length(const byte *at) {
  return at[0] | at[1] << 8 | at[2] << 16 | (size_t)at[3] << 24;
}

static void take_over(struct candidate *s, struct block reply) {
  static const byte displaced[] = {1, 0, 0, 0, DISPLACED};
  if (owner >= 0) {
    send_frame((struct block){displaced, sizeof displaced});
    flush_link();
    if (owner >= 0) lose_owner();
  }
  owner = s->socket;
  s->arrival = 0;
  send_frame(reply);
  host_welcome();
}

/* Reads no further than the HELLO, since requests may follow it at once. */
static void tend_candidate(struct candidate *s) {
  for (;;) {
    size_t length = s->length < 4 ? 0 : frame_length(s->hello);
    if (length > HELLO_LIMIT - 4) return dismiss(s);
    if (s->length == 4 + length) break;
    long got = SYS(read, s->socket, s->hello + s->length, 4 + length - s->length);
    if (has_failed(got)) dismiss(s);
    if (got <= 0) return;
    s->length += got;
  }
  bool is_owner;
  struct block reply =
      greet((struct block){s->hello + 4, s->length - 4}, s->needs_token, &is_owner);
  if (is_owner) return take_over(s, reply);
  SYS(write, s->socket, reply.bytes, reply.length);
  dismiss(s);
}

static void serve_incoming(void) {
  size_t done = 0;
  while (incoming_length - done >= 4 && !link_is_congested()) {
    size_t length = frame_length(incoming + done);
    if (length > FRAME_LIMIT) return lose_owner();
    if (incoming_length - done - 4 < length) break;
    send_frame(serve((struct block){incoming + done + 4, length}));
    if (link_is_congested()) flush_link();
    if (owner < 0) return;
    done += 4 + length;
  }
  incoming_length -= done;
  if (done) copy_bytes(incoming, incoming + done, incoming_length);
}

static void tend_owner(void) {
  flush_link();
  size_t room = sizeof incoming - incoming_length;
  long got = owner >= 0 && room ? SYS(read, owner, incoming + incoming_length, room) : -EAGAIN;
  if (has_failed(got)) return lose_owner();
  if (got > 0) incoming_length += got;
  serve_incoming();
}

size_t link_interests(struct pollfd *interests) {
  size_t count = 0;
  bool has_backlog = incoming_length >= 4 && incoming_length - 4 >= frame_length(incoming);
  short events = (has_backlog ? 0 : POLLIN) | (outgoing_end || has_backlog ? POLLOUT : 0);
  if (owner >= 0) interests[count++] = (struct pollfd){owner, events, 0};
  for (int i = 0; i < CANDIDATE_LIMIT; i++)
    if (candidates[i].arrival)
      interests[count++] = (struct pollfd){candidates[i].socket, POLLIN, 0};
  for (int i = 0; i < ENDPOINT_COUNT; i++)
    if (endpoints[i].is_open) interests[count++] = (struct pollfd){endpoints[i].socket, POLLIN, 0};
  return count;
}

static void tend_endpoint(const struct endpoint *endpoint) {
  int yes = 1;
  long socket = SYS(accept4, endpoint->socket, 0, 0, SOCK_CLOEXEC | SOCK_NONBLOCK);
  if (socket < 0) return;
  if (endpoint->needs_token) SYS(setsockopt, socket, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
  add_candidate(socket, endpoint->needs_token);
}

void tend_link(const struct pollfd *interests, size_t count) {
  for (const struct pollfd *each = interests; each < interests + count; each++) {
    if (!each->revents) continue;
    if (each->fd == owner) tend_owner();
    for (struct candidate *s = candidates; s < candidates + CANDIDATE_LIMIT; s++)
      if (s->arrival && s->socket == each->fd) tend_candidate(s);
    for (struct endpoint *endpoint = endpoints; endpoint < endpoints + ENDPOINT_COUNT; endpoint++)
      if (endpoint->is_open && endpoint->socket == each->fd) tend_endpoint(endpoint);
  }
}
