/* Two calls of the identity stay apart: Figure 8 of Fähndrich, Rehof and Das (2000). */
#include "support/expect.h"

int left, right;

OPAQUE int *identity(int *p) {
  APART(p, 0); // targets all: left right
  return p;
}

OPAQUE void first(void) {
  SAME(identity(&left), &left); // targets poly: left; mono andersen: left right
}

OPAQUE void second(void) {
  SAME(identity(&right), &right); // targets poly: right; mono andersen: left right
}

int main(void) {
  first();
  second();
}
