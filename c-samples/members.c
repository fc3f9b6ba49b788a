/* Members stay apart under a loop over text and in registers, and calls keep to signatures. */
#include "support/expect.h"
#include <stdlib.h>

struct route { int *from; char label[24]; int *to; };
int from, to;

OPAQUE void upper(char *text) { for (; *text; text++) *text &= ~0x20; }
OPAQUE int *origin(struct route *route) { return route->from; }

OPAQUE void on_number(long number) { from += number; }
OPAQUE void on_pair(int *x, int *y) { *x = *y; }
OPAQUE void on_fewer(int *x) { *x = 1; }
void *volatile handler;
void (*volatile cast)(int *, int *) = (void (*)(int *, int *))on_fewer;

struct range { int *low, *high; };
OPAQUE struct range range_of(int *low, int *high) { return (struct range){low, high}; }
OPAQUE struct range reversed(int *low, int *high) { return (struct range){high, low}; }
struct range (*volatile make_range)(int *, int *) = reversed;

int main(int argc, char **argv) {
  struct route *route = calloc(1, sizeof *route);
  route->from = &from;
  route->to = &to;
  route->label[0] = 'a' + argc;
  upper(route->label);
  SAME(origin(route), &from); // targets poly andersen: from

  struct range range = range_of(&from, &to);
  SAME(range.low, &from); // targets poly andersen: from
  SAME(range.high, &to);  // targets poly andersen: to
  SAME(make_range(&from, &to).high, &from);

  handler = on_number;
  ((void (*)(long))handler)(1); // callees all: on_number
  handler = on_pair;
  ((void (*)(int *, int *))handler)(&from, &to); // callees all: on_pair
  cast(&from, &to); // callees all: on_fewer
}
