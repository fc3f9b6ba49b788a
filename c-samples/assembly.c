/* Inline assembly moves addresses among its operands, and may keep one in a register. */
#include "support/expect.h"

int a, b, c, d, e, f;

struct pair { int *first, *second; } pair = {&c, &d};

OPAQUE int *exchange(int **cell, int *value) {
  __asm__ volatile("xchgq %0, %1" : "+r"(value), "+m"(*cell) : : "memory");
  return value;
}

OPAQUE void atomics(void) {
  int *old = exchange(&pair.first, &e);
  SAME(old, &c);
  SAME(pair.first, &e);
  APART(pair.second, &e); // apart andersen
}

OPAQUE void through_registers(void) {
  int *from[2] = {&f, &f}, *to[2], *loaded;
  void *destination = to, *source = from;
  unsigned long size = sizeof to;
  __asm__ volatile("rep movsb" : "+D"(destination), "+S"(source), "+c"(size) : : "memory");
  SAME(to[1], &f);
  __asm__ volatile("movq 8(%1), %0" : "=r"(loaded) : "r"(from) : "memory");
  SAME(loaded, &f);
  int *first, *second;
  __asm__("movq (%2), %0; movq 8(%2), %1" : "=&r"(first), "=&r"(second) : "r"(from) : "memory");
  SAME(second, &f);
  static int exposed;
  unsigned long swapped = (unsigned long)&exposed;
  __asm__("bswap %0" : "+r"(swapped));
  __asm__("bswap %0" : "+r"(swapped));
  SAME((int *)swapped, &exposed); // unknown
}

OPAQUE void in_the_processor(void) {
  static int kept;
  int *found;
  __asm__ volatile("movq %0, %%xmm15" : : "r"(&kept) : "xmm15");
  __asm__ volatile("movq %%xmm15, %0" : "=r"(found));
  SAME(found, &kept); // unknown
}

int main(void) {
  atomics();
  through_registers();
  in_the_processor();

  int *out;
  __asm__("" : "=r"(out) : "0"(&a));
  SAME(out, &a); // unknown

  int *cell = &b, **hidden = &cell;
  __asm__ volatile("" : "+r"(hidden) : : "memory");
  SAME(*hidden, &b); // unknown
}
