/* Function pointers in tables, reached by member, by index and by byte offset. */
#include "support/expect.h"
#include <stddef.h>

int opened, closed, low, high;

typedef int *(*method)(void);
struct driver { const char *name; method open, close; };

static int *do_open(void) { return &opened; }
static int *do_close(void) { return &closed; }
static int *get_low(void) { return &low; }
static int *get_high(void) { return &high; }

struct driver disk = {"disk", do_open, do_close};
method getters[] = {get_low, get_high};

OPAQUE int *close_by_offset(char *raw) {
  return (*(method *)(raw + offsetof(struct driver, close)))(); // callees all: do_close
}

OPAQUE int *get(int which) {
  return getters[which](); // callees all: get_high get_low
}

int main(void) {
  SAME(close_by_offset((char *)&disk), &closed);
  SAME(disk.open(), &opened); // callees all: do_open
  SAME(get(1), &high);
}
