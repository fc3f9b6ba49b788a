/* Linked into every sample that runs. The analysis sees expect.models in its place. */
#include "expect.h"
#include <stdio.h>

void observe(const void *p, const void *q, int equal, int line) {
  fprintf(stderr, "%s %d\n", (p == q) == equal ? "held" : "failed", line);
}
