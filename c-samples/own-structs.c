/* A library keeps, copies and gives back the program's structs without knowing their members. */
#include "support/expect.h"
#include <stdlib.h>
#include <sys/uio.h>

struct loop;
struct loop *loop_new(void);
void loop_watch(struct loop *loop, void (*handler)(void *data), void *data);
void loop_run(struct loop *loop);
void *loop_allocate(struct loop *loop, size_t size);
void loop_push(struct loop *loop, const void *message, size_t size);
void loop_pop(struct loop *loop, void *message, size_t size);
void *loop_peek(struct loop *loop);
void loop_set(struct loop *loop, int **slot, int *target);
void loop_set_all(struct loop *loop, int **slots, int count, int *target);
void loop_fill(struct loop *loop, void *vector, int *target);

struct client { long id; int *buffer; struct client *peer; };
struct counts { int seen, lost, late; };
struct message { long kind, flags, size; int *body; };
struct slots { int *first; long gap[3]; int *second; int *many[2]; };
struct writer { struct iovec vector; long sent; int *log; };
struct result { long code, size, line, column; int *value; };
struct tree { long keys[5]; struct leaf *leaf; };
struct leaf { long keys[7]; int *item; };
void tree_replace(struct tree *tree, int *item);
struct result *loop_result(struct loop *loop, int *value);

int a, b, c, d, e;
static struct client *first_client;
static struct counts counts;
static struct slots global_slots;

static void on_client(void *data) {
  struct client *client = data;
  SAME(client, first_client); // unknown
  SAME(client->buffer, &a); // unknown
  client->peer->buffer = &b;
}

static void on_counts(void *data) { SAME(&((struct counts *)data)->lost, &counts.lost); } // unknown

int main(void) {
  struct loop *loop = loop_new();
  struct client *peer = loop_allocate(loop, sizeof *peer);
  first_client = malloc(sizeof *first_client);
  *first_client = (struct client){1, &a, peer};
  loop_watch(loop, on_client, first_client);
  loop_watch(loop, on_counts, &counts);
  loop_run(loop);
  SAME(peer->buffer, &b); // unknown

  struct message sent, received;
  sent.body = &c;
  loop_push(loop, &sent, sizeof sent);
  SAME(((struct message *)loop_peek(loop))->body, &c); // unknown
  loop_pop(loop, &received, sizeof received);
  SAME(received.body, &c); // unknown

  struct slots local = {&a, {0}, &a, {&a, &a}};
  global_slots = local;
  loop_set(loop, &local.second, &d);
  SAME(local.second, &d); // unknown
  loop_set(loop, &global_slots.first, &d);
  SAME(global_slots.first, &d); // unknown
  loop_set_all(loop, global_slots.many, 2, &e);
  SAME(global_slots.many[1], &e); // unknown

  struct writer *writer = calloc(1, sizeof *writer);
  writer->vector.iov_base = writer->log = &a;
  loop_fill(loop, writer, &b);
  SAME(writer->vector.iov_base, &b); // unknown

  struct leaf leaf;
  struct tree tree;
  leaf.item = &a, tree.leaf = &leaf;
  tree_replace(&tree, &c);
  SAME(leaf.item, &c); // unknown
  SAME(loop_result(loop, &d)->value, &d); // unknown
}
