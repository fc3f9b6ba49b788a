/* Structs returned in registers and through sret, passed byval, and vectors of addresses. */
#include "support/expect.h"
#include <stdint.h>

int a, b, c, d, e, f, g;

struct small { int *first, *second; };
struct large { int *first, *second; long padding[4]; };
typedef uintptr_t lanes __attribute__((vector_size(16)));

OPAQUE struct small make_small(void) { return (struct small){&a, &b}; }
OPAQUE struct large make_large(void) { return (struct large){&c, &d, {0}}; }
OPAQUE int *second_of(struct large copy) {
  copy.first = &e;
  return copy.second;
}
OPAQUE lanes reverse(lanes both) { return __builtin_shufflevector(both, both, 1, 0); }
OPAQUE void advance(int **restrict to, int **restrict from, int count) {
  for (int i = 0; i < count; i++) to[i] = from[i] + 1;
}

int main(void) {
  SAME(make_small().second, &b);

  struct large large = make_large();
  SAME(second_of(large), &d);
  SAME(large.first, &c);
  APART(large.first, large.second); // apart all

  SAME(reverse((lanes){(uintptr_t)&f, 0})[1], &f);

  int *from[16], *to[16];
  for (int i = 0; i < 16; i++) from[i] = &g;
  advance(to, from, 16);
  SAME(to[9] - 1, &g);
}
