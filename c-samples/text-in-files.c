/* Text that goes through a file merges nothing, though it lies among pointers. */
#include "support/expect.h"
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct link { int *in; char name[16]; int *out; };
int in, out, other;

OPAQUE void save(FILE *file, struct link *link, size_t size) { fwrite(link->name, 1, size, file); }
OPAQUE void restore(FILE *file, struct link *link, size_t size) { fread(link->name, 1, size, file); }

int main(void) {
  struct link *saved = malloc(sizeof *saved), restored = {&other, "", &other};
  *saved = (struct link){&in, "text", &out};
  int wake_up[2];
  if (pipe(wake_up) || write(wake_up[1], "", 1) != 1) return 1;
  FILE *file = tmpfile();
  save(file, saved, 4);
  rewind(file);
  restore(file, &restored, 4);
  SAME(saved->out, &out); // targets all: out
  SAME(restored.out, &other); // targets all: other
}
