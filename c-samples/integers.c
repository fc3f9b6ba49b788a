/* Addresses held in integers: tagged, split, masked, widened and boxed in doubles. */
#include "support/expect.h"
#include <stdint.h>
#include <string.h>

int a, b, c, d, e, f, g;

struct halves { uint32_t low, high; };

OPAQUE uintptr_t tag(int *p) { return (uintptr_t)p | 3; }
OPAQUE int *untag(uintptr_t word) { return (int *)(word & ~(uintptr_t)3); }
OPAQUE void split(struct halves *out, int *p) {
  out->low = (uint32_t)(uintptr_t)p, out->high = (uint64_t)(uintptr_t)p >> 32;
}
OPAQUE int *join(struct halves *in) { return (int *)((uint64_t)in->high << 32 | in->low); }
OPAQUE uintptr_t mix(int *p, int *q) { return (uintptr_t)p ^ (uintptr_t)q; }
OPAQUE unsigned __int128 widen(int *p) {
  return ((unsigned __int128)(uintptr_t)p << 64 | 7) ^ (unsigned __int128)1 << 127;
}
OPAQUE double box(int *p) {
  double boxed;
  memcpy(&boxed, &p, sizeof p);
  return boxed;
}
OPAQUE int *unbox(double boxed) {
  union { double number; int *pointer; } both = {boxed};
  return both.pointer;
}
uintptr_t from_the_start = (uintptr_t)&g + 1;

int main(void) {
  SAME(untag(tag(&a)), &a);

  struct halves halves;
  split(&halves, &b);
  SAME(join(&halves), &b);

  SAME(mix(&c, &d) ^ (uintptr_t)&c, &d);
  SAME((uintptr_t)(widen(&e) >> 64) & INTPTR_MAX, &e);
  SAME(unbox(box(&f)), &f);
  SAME(from_the_start - 1, &g);
}
