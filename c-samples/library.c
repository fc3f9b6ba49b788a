/* With no main, unseen callers may pass anything that they can reach, and pass it twice. */
#include "support/expect.h"

int *hook;
static int lent, kept;

int *lend(void) { return &lent; }

void use(int *one, int *other) {
  SAME(one, other); // unknown
  SAME(hook, &lent); // unknown
  SAME(&kept, &kept); // targets all: kept
}
