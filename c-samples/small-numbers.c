/* A count kept in a pointer, or a tag in an address, makes no answer unknown. */
#include "support/expect.h"
#include <stdint.h>
#include <stdlib.h>

union value { long number; int *pointer; uintptr_t bits; };
int a, b, c;

OPAQUE void *either(int n, void *p) { return n > 9 ? (void *)(intptr_t)n : p; }
OPAQUE void keep(uintptr_t *word, int *p) { *word = (uintptr_t)p | 1; }
OPAQUE int *untag(uintptr_t *word) { return (int *)(*word & ~(uintptr_t)1); }
OPAQUE void set_number(union value *value) { value->number = 86400000; }
OPAQUE void set_pointer(union value *value, int *p) { value->pointer = p; }
OPAQUE int *from_bits(union value *value) { return (int *)(value->bits & ~(uintptr_t)3); }

int main(int argc, char **argv) {
  SAME(either(argc, &a), &a); // targets all: a
  uintptr_t *word = malloc(sizeof *word);
  keep(word, &b);
  SAME(untag(word), &b); // targets all: b
  union value value;
  set_number(&value);
  set_pointer(&value, &c);
  SAME(from_bits(&value), &c); // targets all: c
}
