/* What calls share, through globals and aliased parameters, and what they do not. */
#include "support/expect.h"

int a, b, c, d, e;
int *mailbox;

OPAQUE void post(int *letter) { mailbox = letter; }
OPAQUE int *collect(void) { return mailbox; }
OPAQUE void put(int **cell, int *value) { *cell = value; }

OPAQUE int *write_then_read(int **written, int **read) {
  *written = &d;
  return *read;
}

OPAQUE int *descend(int *p, int depth) { return depth ? descend(p, depth - 1) : p; }

int main(void) {
  post(&a);
  SAME(collect(), &a); // targets all: a

  int *one, *other;
  put(&one, &b);
  put(&other, &c);
  SAME(one, &b); // targets poly: b; andersen: b c
  APART(one, other); // apart poly

  int *shared = 0;
  SAME(write_then_read(&shared, &shared), &d);
  SAME(descend(&e, 3), &e); // targets all: e
}
