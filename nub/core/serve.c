/* Decodes requests and hands them to the trap table or the host. */
#include "serve.h"

#include "events.h"
#include "filters.h"
#include "host.h"
#include "link.h"
#include "traps.h"

enum { LAST_SIGNAL = 64, NOTE_PAGES = 2, PATH_LIMIT = 4096 };

struct policy policy;
struct kinship kinship = {.rank = -1};

static struct {
  size_t length;
  byte bytes[TRANSFER_LIMIT];
} notes[NOTE_PAGES];

static const char *failed_step;

int failure(int error, const char *step) {
  failed_step = step;
  return error;
}

/* The fields of the core's requests: w is a number, o an optional one, and b a block. */
static const char *const signatures[] = {
    [RELEASE] = "w",    [FETCH] = "ww",          [STORE] = "wb",   [GET_REGISTERS] = "ww",
    [PLANT] = "wwb",    [SET_REGISTERS] = "wwb", [UNPLANT] = "w",  [TRAPS] = "",
    [RESUME] = "wwwww", [WAKE] = "",             [INTERRUPT] = "", [THREADS] = "",
    [SAVE] = "wo",      [RESTORE] = "ww",        [SIGNAL] = "ww",  [POLICY] = "wwwoooo",
    [PUT_NOTE] = "wb",  [GET_NOTE] = "w",        [DESCRIBE] = "",  [CONTEXTS] = "",
    [READ_FILE] = "wwb", [READ_LINK] = "b",      [SIGNAL_INFO] = "w",
};

static void put_identity(void) {
  struct text link = {"/proc/", 6};
  add_number(&link, host_live_thread(), 10);
  add_text(&link, "/exe");
  long length = SYS(readlinkat, AT_FDCWD, link.bytes, open_block(), PATH_LIMIT);
  close_block(length < 0 ? 0 : length);
  close_block(read_proc(host_live_thread(), "auxv", open_block(), 4096));
}

/* NULL if it is too long. */
static const char *as_path(struct block name) {
  static char path[PATH_LIMIT];
  if (name.length >= sizeof path) return NULL;
  copy_bytes(path, name.bytes, name.length);
  path[name.length] = 0;
  return path;
}

/* The files of /proc give only a page at each read. */
static long read_fully(long file, byte *bytes, size_t length) {
  size_t done = 0;
  while (done < length) {
    long got = SYS(read, file, bytes + done, length - done);
    if (got <= 0) return done ? (long)done : got;
    done += got;
  }
  return done;
}

static int put_file(word offset, word length, const char *path) {
  if (!path || length > TRANSFER_LIMIT) return EMSGSIZE;
  long file = open_file(path, O_RDONLY | O_NONBLOCK);
  if (file < 0) return -file;
  long got = SYS(lseek, file, offset, 0);
  if (got >= 0) got = read_fully(file, open_block(), length);
  SYS(close, file);
  if (got >= 0) close_block(got);
  return got < 0 ? -got : 0;
}

static int put_link(const char *path) {
  if (!path) return EMSGSIZE;
  long length = SYS(readlinkat, AT_FDCWD, path, open_block(), PATH_LIMIT);
  if (length >= 0) close_block(length);
  return length < 0 ? -length : 0;
}

static int put_signal_info(word thread) {
  if (!host_has_thread(thread)) return ESRCH;
  const siginfo_t *info = host_signal_info(thread);
  put_block(info, info->si_signo ? sizeof *info : 0);
  return 0;
}

static int serve_stopped(enum request kind, const word *w, struct block block) {
  if (host_state() != IS_STOPPED) return EBUSY;
  switch (kind) {
  case GET_REGISTERS: return host_get_registers(w[0], w[1]);
  case SET_REGISTERS: return host_set_registers(w[0], w[1], block);
  case RESUME:
    if (w[1] && !host_has_thread(w[0])) return ESRCH;
    plan = (struct motion){w[0], w[1], w[2], w[3], w[4]};
    running = true;
    return 0;
  case SIGNAL_INFO: return put_signal_info(w[0]);
  case SAVE: return host_save(w[0], w[1]);
  case RESTORE: return w[1] > RESTORE_FORGET ? EINVAL : host_restore(w[0], w[1]);
  case SIGNAL: return w[1] > LAST_SIGNAL ? EINVAL : host_signal(w[0], w[1]);
  default: return ENOSYS;
  }
}

static int serve_program(enum request kind, const word *w, struct block block) {
  if (host_state() != IS_STOPPED && host_state() != IS_RUNNING) return ESRCH;
  /* A thread that has just met a trap must find the table as it was. */
  if (kind == UNPLANT || (kind == PLANT && (host_abilities() & IS_LINKED))) host_hold();
  if (filter_hooks.before_access && (kind == FETCH || kind == STORE || kind == PLANT))
    filter_hooks.before_access(w[0], kind == FETCH ? w[1] : block.length);
  switch (kind) {
  case FETCH:
    if (w[1] > TRANSFER_LIMIT) return EMSGSIZE;
    close_block(fetch_untrapped(w[0], open_block(), w[1]));
    return 0;
  case STORE: return store_untrapped(w[0], block);
  case PLANT: return w[1] > FOR_NOTICE ? EINVAL : plant_trap(w[0], w[1], block);
  case UNPLANT: unplant_trap(w[0]); return 0;
  case TRAPS:
    for (size_t i = 0; i < trap_count; i++) {
      put_word(traps[i].address);
      put_word(traps[i].purpose);
    }
    return 0;
  case WAKE: plan.flags &= ~(word)RESUME_HOLD_OTHERS; return 0;
  case INTERRUPT: interrupted = running; return 0;
  case THREADS: host_list_threads(); return 0;
  case CONTEXTS: host_list_contexts(); return 0;
  case DESCRIBE:
    put_word(host_process());
    put_identity();
    return 0;
  default: return serve_stopped(kind, w, block);
  }
}

static int serve_any(enum request kind, const word *w, struct block block) {
  switch (kind) {
  case RELEASE:
    if (w[0] > RELEASE_DETACH) return EINVAL;
    host_release(w[0]);
    return 0;
  case POLICY:
    policy = (struct policy){w[0], w[1], w[2], w[3], w[4], w[5], w[6]};
    return 0;
  case PUT_NOTE:
    if (w[0] >= NOTE_PAGES || block.length > TRANSFER_LIMIT) return EMSGSIZE;
    notes[w[0]].length = block.length;
    copy_bytes(notes[w[0]].bytes, block.bytes, block.length);
    return 0;
  case GET_NOTE:
    if (w[0] >= NOTE_PAGES) return EINVAL;
    put_block(notes[w[0]].bytes, notes[w[0]].length);
    return 0;
  case READ_FILE: return put_file(w[0], w[1], as_path(block));
  case READ_LINK: return put_link(as_path(block));
  default: return serve_program(kind, w, block);
  }
}

void forget_notes(void) {
  for (int i = 0; i < NOTE_PAGES; i++) notes[i].length = 0;
  policy.family = 0;
}

static int decode(struct block request) {
  if (request.length == 0) return EBADMSG;
  size_t kind = request.bytes[0];
  struct reader in = {request.bytes + 1, request.bytes + request.length, false};
  if (kind == FILTER) return set_filter(&in);
  if (kind >= sizeof signatures / sizeof *signatures || !signatures[kind])
    return host_request(kind, &in);
  word words[7] = {0};
  struct block block = {0};
  for (int i = 0; signatures[kind][i]; i++)
    if (signatures[kind][i] == 'b') block = take_block(&in);
    else if (signatures[kind][i] == 'w' || in.at < in.end) words[i] = take_word(&in);
  return in.bad ? EBADMSG : serve_any(kind, words, block);
}

static struct block reply(int error) {
  if (error) {
    begin_frame(FAILED);
    put_word(error);
    put_text(failed_step);
  }
  return end_frame();
}

struct block serve(struct block request) {
  failed_step = "";
  begin_frame(DONE);
  return reply(decode(request));
}

struct block greet(struct block request, bool needs_token, bool *is_owner) {
  struct reader in = {request.bytes, request.bytes + request.length, false};
  bool is_hello = request.length > 0 && *in.at++ == HELLO;
  word version = take_word(&in), only_looks = take_word(&in);
  struct block token = take_block(&in);
  *is_owner = false;
  if (!is_hello || version != PROTOCOL_VERSION || in.bad) return reply(failure(EINVAL, "version"));
  if (needs_token && !token_fits(token)) return reply(failure(EACCES, "token"));
  *is_owner = !only_looks;
  begin_frame(DONE);
  word abilities = host_abilities() | KNOWS_NOTICES | kinship.role;
  word fields[] = {PROTOCOL_VERSION, abilities, host_state(), host_process(), link_is_up()};
  for (size_t i = 0; i < sizeof fields / sizeof *fields; i++) put_word(fields[i]);
  put_identity();
  put_word(policy.family);
  put_word(kinship.rank);
  put_word(kinship.size);
  put_word(kinship.root);
  return reply(0);
}
