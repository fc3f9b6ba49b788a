/* user-models.models describes an allocator that has a body, and a library that has none. */
#include "support/expect.h"

void registry_put(int *value);
int *registry_get(void);
void registry_each(void (*visit)(int *));

int registered;

OPAQUE void *arena_take(unsigned long size) {
  static _Alignas(16) char arena[256];
  static unsigned long used;
  return arena + (used += size);
}

static void visit(int *value) {
  SAME(value, &registered); // targets all: registered
}

int main(void) {
  APART(arena_take(16), arena_take(16)); // apart all
  registry_put(&registered);
  SAME(registry_get(), &registered); // targets all: registered
  registry_each(visit);
}
