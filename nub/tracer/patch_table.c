/* The patches that the debugger has offered. */
#include "patch_table.h"

#include "../core/host.h"
#include "patch_area.h"

struct patch patches[PATCH_LIMIT];
size_t patch_count;

bool is_offered(const struct patch *p) {
  return p->filter && p->filter == filter_at(p->address) && p->filter->has_patch;
}

struct patch *patch_at(word address) {
  EACH_PATCH(p) if (p->address == address && is_offered(p)) return p;
  return NULL;
}

static size_t take_bytes(struct reader *in, byte *bytes, size_t limit) {
  struct block block = take_block(in);
  in->bad |= block.length > limit;
  if (!in->bad) memcpy(bytes, block.bytes, block.length);
  return block.length;
}

static size_t take_count(struct reader *in, size_t limit) {
  word count = take_word(in);
  in->bad |= count > limit;
  return in->bad ? 0 : count;
}

static bool take_patch(struct reader *in, struct patch *p) {
  p->address = take_word(in);
  p->flags = take_word(in);
  p->value_count = take_count(in, RECORD_VALUES);
  p->guards = take_word(in);
  p->jump_length = take_bytes(in, p->jump, sizeof p->jump);
  p->original_length = take_bytes(in, p->original, sizeof p->original);
  p->code_length = take_bytes(in, p->code, sizeof p->code);
  struct marks *m = &p->marks;
  word *marks[] = {&m->first_saved, &m->general_saved, &m->floats_saved, &m->skip_tried,
                   &m->gave_up,     &m->ring_full,     &m->passed};
  for (size_t i = 0; i < sizeof marks / sizeof *marks; i++) *marks[i] = take_word(in);
  if (in->bad || p->code_length < sizeof(word)) return false;
  p->fixup_count = take_count(in, PLACE_LIMIT);
  for (size_t i = 0; i < p->fixup_count; i++)
    p->fixups[i] = take_count(in, p->code_length - sizeof(int32_t));
  p->place_count = take_count(in, PLACE_LIMIT);
  for (struct place *place = p->places; place < p->places + p->place_count; place++) {
    place->offset = take_word(in);
    place->address = take_word(in);
    place->pushed = take_word(in);
  }
  return !in->bad && p->place_count > 0 && p->jump_length > sizeof(int32_t) &&
         p->jump_length <= p->original_length;
}

/* An address keeps its entry, as it keeps its filter, since hits may be left to tell of. */
int set_patch(struct reader *in) {
  static struct patch sent;
  sent = (struct patch){0};
  if (!take_patch(in, &sent)) return EBADMSG;
  if (!(sent.filter = filter_at(sent.address))) return ENOENT;
  host_hold();
  struct patch *p = patches;
  while (p < patches + patch_count && p->address != sent.address) p++;
  if (p == patches + PATCH_LIMIT) return ENOSPC;
  if (p == patches + patch_count) {
    patch_count++;
  } else {
    sent.times_laid = p->times_laid;
    sent.untold = p->untold;
    sent.dropped = p->dropped;
  }
  *p = sent;
  p->filter->has_patch = true;
  return 0;
}
