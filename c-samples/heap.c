/* Allocators, reallocation, and wrappers that do or do not return fresh memory. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

int a, b, c;
void *newest;

OPAQUE void *checked(size_t size) {
  void *memory = malloc(size);
  if (!memory) exit(1);
  return memory;
}
OPAQUE void *zeroed(size_t size) { return memset(checked(size), 0, size); }
OPAQUE void *remembered(size_t size) { return newest = malloc(size); }
OPAQUE void *cached(void) {
  static void *only;
  return only ? only : (only = malloc(8));
}
OPAQUE int **grow(int **items, size_t count) { return realloc(items, count * sizeof *items); }

int main(void) {
  APART(malloc(8), calloc(1, 8)); // apart all
  APART(checked(8), checked(8)); // apart all
  APART(zeroed(8), zeroed(8)); // apart all
  APART(strdup("x"), strdup("x")); // apart all
  void *kept = remembered(8);
  SAME(kept, newest);
  SAME(cached(), cached());

  int **items = malloc(sizeof *items);
  items[0] = &a;
  items = grow(items, 100000);
  items[99999] = &b;
  SAME(items[0], &a);
  SAME(items[99999], &b);

  void *aligned;
  char *text;
  if (posix_memalign(&aligned, 64, 64) || asprintf(&text, "%d", 1) < 0) return 1;
  APART(aligned, text); // apart all
  SAME(strchr(text, '1'), text);

  int **page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  page[1] = &c;
  page = mremap(page, 4096, 1 << 20, MREMAP_MAYMOVE);
  SAME(page[1], &c); // targets all: c
}
