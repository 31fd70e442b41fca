/* Decodes requests and hands them to the trap table or the host. */
#include "serve.h"

#include <errno.h>

#include "host.h"
#include "traps.h"

enum { LAST_SIGNAL = 64 };

struct policy policy;

static byte note[TRANSFER_LIMIT];
static size_t note_length;
static const char *failed_step;

int failure(int error, const char *step) {
  failed_step = step;
  return error;
}

/* The fields of the requests that the core decodes: w is a number and b a block. */
static const char *const signatures[] = {
    [HELLO] = "wb",   [RELEASE] = "w",        [FETCH] = "ww",
    [STORE] = "wb",   [GET_REGISTERS] = "ww", [SET_REGISTERS] = "wwb",
    [PLANT] = "wwb",  [UNPLANT] = "w",        [TRAPS] = "",
    [RESUME] = "wwwww", [WAKE] = "",          [INTERRUPT] = "",
    [THREADS] = "",   [SAVE] = "w",           [RESTORE] = "ww",
    [SIGNAL] = "ww",  [POLICY] = "www",       [PUT_NOTE] = "b",
    [GET_NOTE] = "",  [DESCRIBE] = "",
};

static int serve_stopped(enum request kind, const word *w, struct block block) {
  if (host_state() != IS_STOPPED) return EBUSY;
  switch (kind) {
  case GET_REGISTERS: return host_get_registers(w[0], w[1]);
  case SET_REGISTERS: return host_set_registers(w[0], w[1], block);
  case RESUME: return host_resume(&(struct motion){w[0], w[1], w[2], w[3], w[4]});
  case SAVE: return host_save(w[0]);
  case RESTORE: return w[1] > RESTORE_FORGET ? EINVAL : host_restore(w[0], w[1]);
  case SIGNAL: return w[1] > LAST_SIGNAL ? EINVAL : host_signal(w[0], w[1]);
  default: return ENOSYS;
  }
}

static int serve_program(enum request kind, const word *w, struct block block) {
  if (host_state() == NO_PROGRAM) return ESRCH;
  switch (kind) {
  case FETCH:
    if (w[1] > TRANSFER_LIMIT) return EMSGSIZE;
    close_block(fetch_untrapped(w[0], open_block(), w[1]));
    return 0;
  case STORE: return store_untrapped(w[0], block);
  case PLANT: return plant_trap(w[0], w[1], block);
  case UNPLANT:
    host_hold(); /* or a thread that has just met the trap would find no record of it */
    unplant_trap(w[0]);
    return 0;
  case TRAPS:
    for (size_t i = 0; i < trap_count; i++) put_word(traps[i].address);
    return 0;
  case WAKE: host_wake(); return 0;
  case INTERRUPT: host_interrupt(); return 0;
  case THREADS: host_list_threads(); return 0;
  case DESCRIBE: host_describe(); return 0;
  default: return serve_stopped(kind, w, block);
  }
}

static int serve_any(enum request kind, const word *w, struct block block) {
  switch (kind) {
  case HELLO:
    if (w[0] != PROTOCOL_VERSION) return failure(EPROTONOSUPPORT, "the nub speaks version 1");
    put_word(PROTOCOL_VERSION);
    host_greet();
    return 0;
  case RELEASE:
    if (w[0] > RELEASE_WAIT) return EINVAL;
    host_release(w[0]);
    return 0;
  case POLICY:
    policy = (struct policy){w[0], w[1], w[2]};
    return 0;
  case PUT_NOTE:
    if (block.length > sizeof note) return EMSGSIZE;
    copy_bytes(note, block.bytes, note_length = block.length);
    return 0;
  case GET_NOTE: put_block(note, note_length); return 0;
  default: return serve_program(kind, w, block);
  }
}

static int decode(struct block request) {
  if (request.length == 0) return EBADMSG;
  size_t kind = request.bytes[0];
  struct reader in = {request.bytes + 1, request.bytes + request.length, false};
  if (kind >= sizeof signatures / sizeof *signatures || !signatures[kind])
    return host_request(kind, &in);

  word words[5] = {0};
  struct block block = {0};
  for (int i = 0; signatures[kind][i]; i++)
    if (signatures[kind][i] == 'w') words[i] = take_word(&in);
    else block = take_block(&in);
  return in.bad ? EBADMSG : serve_any(kind, words, block);
}

struct block serve(struct block request) {
  failed_step = "";
  begin_frame(DONE);
  int error = decode(request);
  if (error) {
    begin_frame(FAILED);
    put_word(error);
    put_text(failed_step);
  }
  return end_frame();
}
