/* Inline assembly may move any address that it is given. */
#include "support/expect.h"

int a, b;

int main(void) {
  int *out;
  __asm__("" : "=r"(out) : "0"(&a));
  SAME(out, &a); // unknown

  int *cell = &b, **hidden = &cell;
  __asm__ volatile("" : "+r"(hidden) : : "memory");
  SAME(*hidden, &b); // unknown
}
