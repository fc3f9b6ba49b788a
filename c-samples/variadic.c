/* Variable arguments: in registers, on the stack, in structs, copied and passed on. */
#include "support/expect.h"
#include <stdarg.h>

int a, b, c;

struct large { long padding[3]; int *held; };

OPAQUE int *nth_of(int n, va_list list) {
  while (n--) va_arg(list, int *);
  return va_arg(list, int *);
}

OPAQUE int *nth(int n, ...) {
  va_list list, again;
  va_start(list, n);
  va_copy(again, list);
  int *found = nth_of(n, again);
  va_end(again);
  va_end(list);
  return found;
}

OPAQUE int *held_by(int unused, ...) {
  va_list list;
  va_start(list, unused);
  struct large large = va_arg(list, struct large);
  va_end(list);
  return large.held;
}

int *(*volatile indirect)(int, ...) = nth;

int main(void) {
  int *none = 0;
  SAME(nth(0, &a), &a);
  SAME(indirect(7, none, none, none, none, none, none, none, &b), &b);
  SAME(held_by(0, (struct large){{0}, &c}), &c);
}
