/* The part of ../own-structs.c that only the run sees. */
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>

struct loop { void (*handlers[2])(void *); void *data[2], *queue; int count; };
struct result { long code, size, line, column; int *value; };
struct tree { long keys[5]; struct leaf *leaf; };
struct leaf { long keys[7]; int *item; };

struct loop *loop_new(void) { return calloc(1, sizeof(struct loop)); }
void loop_watch(struct loop *loop, void (*handler)(void *), void *data) {
  loop->handlers[loop->count] = handler;
  loop->data[loop->count++] = data;
}
void loop_run(struct loop *loop) {
  for (int at = 0; at < loop->count; at++) loop->handlers[at](loop->data[at]);
}
void *loop_allocate(struct loop *loop, size_t size) { return calloc(1, size); }
void loop_push(struct loop *loop, const void *message, size_t size) {
  loop->queue = memcpy(malloc(size), message, size);
}
void loop_pop(struct loop *loop, void *message, size_t size) { memcpy(message, loop->queue, size); }
void *loop_peek(struct loop *loop) { return loop->queue; }
void loop_set(struct loop *loop, int **slot, int *target) { *slot = target; }
void loop_set_all(struct loop *loop, int **slots, int count, int *target) {
  while (count--) slots[count] = target;
}
void loop_fill(struct loop *loop, void *vector, int *target) { ((struct iovec *)vector)->iov_base = target; }
void tree_replace(struct tree *tree, int *item) { tree->leaf->item = item; }
struct result *loop_result(struct loop *loop, int *value) {
  static struct result result;
  result.value = value;
  return &result;
}
