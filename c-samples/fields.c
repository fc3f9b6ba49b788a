/* Fields, arrays, unions, flexible arrays, and interior and negative offsets. */
#include "support/expect.h"
#include <stddef.h>
#include <stdlib.h>

int a, b, c, d, e, f, g, h;

struct pair { int *key, *value; };
struct hook { struct hook *next; };
struct job { int *input; long id; struct hook hook; };
struct bag { long count; int *owner; int *items[]; };
union view { struct pair pair; struct { long skipped; int *second; } tail; };

OPAQUE void fill(struct pair *pair) { pair->key = &a, pair->value = &b; }
OPAQUE void fill_row(struct pair *rows, int i) { rows[i].key = &c, rows[i].value = &d; }
OPAQUE int *key_at(struct pair *rows, int i) { return rows[i].key; }
OPAQUE struct job *job_of(struct hook *hook) {
  return (struct job *)((char *)hook - offsetof(struct job, hook));
}
OPAQUE void fill_view(union view *view) { view->pair.value = &f; }
OPAQUE void add(struct bag *bag, int *item) { bag->items[bag->count++] = item; }
OPAQUE int *before(int **end) { return end[-1]; }

int main(void) {
  struct pair pair;
  fill(&pair);
  SAME(pair.key, &a); // targets all: a
  SAME(pair.value, &b); // targets all: b

  struct pair rows[4];
  fill_row(rows, 2);
  SAME(key_at(rows, 2), &c); // targets all: c
  SAME(rows[2].value, &d); // targets all: d

  struct job job = {&e, 1, {0}};
  SAME(job_of(&job.hook)->input, &e);
  SAME(job_of(&job.hook), &job);

  union view view;
  fill_view(&view);
  SAME(view.tail.second, &f);

  struct bag *bag = calloc(1, sizeof *bag + 3 * sizeof(int *));
  add(bag, 0);
  add(bag, &g);
  SAME(bag->items[1], &g);

  int *stack[3] = {0, 0, &h};
  SAME(before(stack + 3), &h);
}
