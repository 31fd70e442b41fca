/* Protected pages. */
#ifndef LDB_TRACER_PAGES_H
#define LDB_TRACER_PAGES_H

#include "linux.h"

void protect_range(word address, word length);
/* Until `forget_pages`, closed pages cannot be read either. */
void protect_from_reads(void);
bool pages_hide_reads(void);
void forget_pages(void);
bool pages_closed(void);
bool pages_can_close(void);
bool check_pages_are_safe(void);
void doubt_pages_are_safe(void);
void set_pages_closed(bool closed);
bool is_protection_fault(const siginfo_t *info);
bool near_watched_page(word address, word length);

#endif
