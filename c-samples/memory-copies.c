/* Whole, partial, overlapping and byte-by-byte copies. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <string.h>
#include <strings.h>
#include <wchar.h>

int a, b, c, d, e, f, g, h;

struct pair { int *first, *second; };
struct record { int *before; struct pair inner; int *after; };

OPAQUE void set_inner(struct record *record, struct pair *pair) {
  memcpy(&record->inner, pair, sizeof *pair);
}
OPAQUE void open_gap(int **items, size_t count) { memmove(items + 1, items, count * sizeof *items); }
OPAQUE void by_bytes(void *to, const void *from, size_t size) {
  for (size_t i = 0; i < size; i++) ((volatile char *)to)[i] = ((const char *)from)[i];
}
void *(*volatile copier)(void *, const void *, size_t) = memcpy;

int main(void) {
  struct pair pair = {&a, &b};
  struct record record;
  record.before = &c, record.after = &d;
  set_inner(&record, &pair);
  SAME(record.inner.second, &b); // targets all: b
  SAME(record.after, &d); // targets all: d
  APART(record.before, record.inner.first); // apart all

  int *items[3] = {0, &e, 0};
  open_gap(items, 2);
  SAME(items[2], &e);

  int *source = &f, *target;
  by_bytes(&target, &source, sizeof source);
  SAME(target, &f);

  int *hop[4] = {&g}, *wide, *old, *last;
  int **end = mempcpy(hop + 1, hop, sizeof *hop);
  wmemcpy((wchar_t *)&wide, (wchar_t *)(end - 1), sizeof wide / sizeof(wchar_t));
  bcopy(&wide, &old, sizeof old);
  SAME(old, &g);

  int *start = &h;
  copier(&last, &start, sizeof last); // callees all: memcpy
  SAME(last, &h);
}
