/* An address is followed through a file, since one is seen to go in. */
#include "support/expect.h"
#include <stdio.h>

struct record { long id; int *owner; };
int a, fallback;

OPAQUE void save(FILE *file, const void *bytes, size_t size) { fwrite(bytes, 1, size, file); }
OPAQUE void restore(FILE *file, void *bytes, size_t size) { fread(bytes, 1, size, file); }

int main(void) {
  struct record saved = {1, &a}, restored = {0, &fallback};
  FILE *file = tmpfile();
  save(file, &saved, sizeof saved);
  rewind(file);
  restore(file, &restored, sizeof restored);
  SAME(restored.owner, &a);
}
