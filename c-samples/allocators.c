/* Allocators as programs write them, and a cache that only looks like one. */
#include "support/expect.h"
#include <stdlib.h>

struct memory { long calls; void *(*get)(size_t); };
struct box { long id; int *content; };
int a, b;

OPAQUE void *with_size(size_t size) {
  size_t *block;
  while (!(block = malloc(size + sizeof *block))) {}
  *block = size;
  return block + 1;
}

struct memory memory = {0, with_size};

OPAQUE void *allocate(size_t size) { return memory.get(size); }

OPAQUE struct box *interned(long id) {
  static struct box *known[4];
  if (!known[id]) known[id] = allocate(sizeof(struct box));
  return known[id];
}

OPAQUE int *content_of(struct box *box) { return box->content; }

int main(void) {
  struct box *one = allocate(sizeof *one), *other = allocate(sizeof *other);
  one->content = &a;
  other->content = &b;
  APART(one, other); // apart poly andersen
  SAME(one->content, &a); // targets poly andersen: a

  interned(1)->content = &b;
  SAME(interned(1), interned(1));
  SAME(content_of(interned(1)), &b);
}
