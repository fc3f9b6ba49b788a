/* Labels, and other ways to name a function. */
#include "support/expect.h"

int a;
OPAQUE int *work(void) { return &a; }

int main(int argc, char **argv) {
  static void *const table[] = {&&one, &&two};
  int *(*volatile start)(void) = __builtin_function_start(work);
  SAME(start(), &a); // targets all: a
  SAME(table[argc], &&two); // targets all: main:<labels>
  goto *table[argc];
one:
  return 1;
two:
  return 0;
}
