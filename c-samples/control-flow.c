/* Code that runs without a plain call: longjmp, computed goto, constructors, ifuncs, aliases. */
#include "support/expect.h"
#include <setjmp.h>

int jumped, labelled, constructed, resolved, aliased, cleaned;
int *from_constructor;
jmp_buf escape;

__attribute__((constructor)) static void construct(int argc, char **argv) {
  if (argv[0]) from_constructor = &constructed;
}
__attribute__((destructor)) static void destruct(void) { SAME(from_constructor, &constructed); }

OPAQUE void fail(int *volatile *out) {
  *out = &jumped;
  longjmp(escape, 1);
}

OPAQUE int *interpret(const char *code) {
  static void *steps[] = {&&load, &&stop};
  int *result = 0;
  goto *steps[*code++];
load:
  result = &labelled;
  goto *steps[*code++];
stop:
  return result;
}

static int *implementation(void) { return &resolved; }
static int *(*resolve(void))(void) { return implementation; }
int *dispatched(void) __attribute__((ifunc("resolve")));

extern int other_name __attribute__((weak, alias("aliased")));

OPAQUE void clean(int **variable) { SAME(*variable, &cleaned); }

int main(void) {
  int *volatile result = 0;
  if (!setjmp(escape)) fail(&result);
  SAME(result, &jumped); // targets all: jumped
  SAME(interpret("\0\1"), &labelled); // targets all: labelled
  SAME(dispatched(), &resolved); // targets all: resolved
  SAME(&other_name, &aliased);
  int *scoped __attribute__((cleanup(clean))) = &cleaned;
}
