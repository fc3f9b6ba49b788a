/* Pointers made from numbers: fixed addresses, and addresses that were text or a double on the way. */
#include "support/expect.h"
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

struct setting { int mapped; uintptr_t base; };
int fallback, printed, parsed, by_hand, floated;
uintptr_t bases[] = {0x10000000, 0x20000000};

OPAQUE int *region(struct setting *setting) {
  return setting->mapped ? (int *)setting->base : &fallback;
}
OPAQUE int *low_region(uint32_t base) { return base ? (int *)(uintptr_t)base : &fallback; }
OPAQUE int *or_fallback(int *p) { return p ? p : &fallback; }
OPAQUE void parse(const char *text, uintptr_t *out) { *out = strtoul(text, 0, 10); }
OPAQUE uintptr_t digits(const char *text) {
  uintptr_t number = 0;
  while (*text) number = number * 10 + (*text++ - '0');
  return number;
}
OPAQUE double to_double(int *p) { return (uintptr_t)p; }

int main(int argc, char **argv) {
  struct setting *setting = malloc(sizeof *setting);
  setting->base = bases[argc - 1];
  int *map = mmap((void *)setting->base, 4096, 3, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0);
  setting->mapped = map != MAP_FAILED;
  SAME(region(setting), map); // unknown
  SAME(low_region(0x10000000), map); // unknown
  *region(setting) = 1;

  char text[32];
  uintptr_t number;
  int *scanned;
  snprintf(text, sizeof text, "%p", (void *)&printed);
  sscanf(text, "%p", (void **)&scanned);
  SAME(or_fallback(scanned), &printed); // unknown
  snprintf(text, sizeof text, "%lu", (unsigned long)&parsed);
  parse(text, &number);
  SAME(or_fallback((int *)number), &parsed); // unknown
  snprintf(text, sizeof text, "%lu", (unsigned long)&by_hand);
  SAME(or_fallback((int *)digits(text)), &by_hand); // unknown
  SAME(or_fallback((int *)(uintptr_t)to_double(&floated)), &floated); // unknown
}
