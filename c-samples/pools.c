/* A pool gives each type of record an object of its own. */
#include "support/expect.h"
#include <stdlib.h>

struct arena { char *cursor, *limit; };
struct job { int priority; int *budget; };
struct disk { int *usage; long blocks; };
int budget, usage;

OPAQUE void *carve(struct arena *arena, size_t size) {
  if ((size_t)(arena->limit - arena->cursor) < size) {
    arena->cursor = malloc(1024);
    arena->limit = arena->cursor + 1024;
  }
  char *block = arena->cursor;
  arena->cursor += size;
  return block;
}

OPAQUE int *budget_of(struct job *job) { return job->budget; }
OPAQUE int *usage_of(struct disk *disk) { return disk->usage; }

int main(void) {
  struct arena arena = {0};
  struct job *job = carve(&arena, sizeof *job);
  struct disk *disk = carve(&arena, sizeof *disk);
  job->budget = &budget;
  disk->usage = &usage;
  SAME(budget_of(job), &budget); // targets poly andersen: budget
  SAME(usage_of(disk), &usage);  // targets poly andersen: usage
  APART(job, disk);              // apart poly andersen
}
