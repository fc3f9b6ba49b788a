/* A function pointer is returned and then called: Figure 6 of Fähndrich, Rehof and Das (2000). */
#include "support/expect.h"

typedef void (*action)(int *);

int cell, spare;

OPAQUE void touch(int *p) {
  SAME(p, &cell); // targets all: cell
}

OPAQUE action choose(void) { return touch; }

int main(void) {
  action chosen = choose();
  chosen(&cell); // callees all: touch
  APART(chosen, &spare); // apart all
}
