// Members, arrays, unions, globals, function pointers, and the program's own allocators.
#include "sample.h"

struct node { struct node *next; char *name; };
struct counted { int references; char text[8]; };
struct methods { void *(*get)(size_t); void (*put)(void *); };

static void *header_get(size_t size) {
  size_t *block = malloc(size + sizeof size);
  if (!block) abort();
  *block = size;
  return block + 1;
}
static void header_put(void *p) { if (p) free((size_t *)p - 1); }
static const struct methods heap = {header_get, header_put};

void flawed_own_allocator(void) {
  char *p = heap.get(8);
  heap.put(p);
  p[0] = 1; // finds use-after-free
}

void flawed_own_allocator_leaks(void) {
  char *p = heap.get(8);
  p[0] = 1;
} // finds leak

void mended_own_allocator(void) { heap.put(heap.get(8)); }

static struct node *push(struct node *list) {
  struct node *node = calloc(1, sizeof *node);
  if (!node) abort();
  node->next = list;
  return node;
}

void flawed_list(void) {
  struct node *list = push(push(NULL));
  for (struct node *node = list; node; node = node->next) // finds use-after-free
    free(node);
}

void mended_list(void) {
  struct node *list = NULL;
  for (int i = 0; i < 50; i++) list = push(list);
  for (struct node *next; list; list = next) {
    next = list->next;
    free(list);
  }
}

void flawed_member(void) {
  struct node *node = push(NULL);
  node->name = strdup("a");
  free(node); // finds leak
}

void flawed_shallow_copy(void) {
  struct node a = {NULL, strdup("a")}, b = a;
  free(a.name);
  free(b.name); // finds double-free
}

static void clear(struct node *node) {
  free(node->name);
  node->name = NULL;
}

void mended_cleared_member(void) {
  struct node a = {NULL, strdup("a")};
  clear(&a);
  clear(&a);
}

void flawed_union(void) {
  union { char *text; void *any; } value;
  value.text = malloc(8);
  free(value.any);
  free(value.text); // finds double-free
}

void flawed_array(void) {
  char *items[4];
  for (int i = 0; i < 4; i++) items[i] = malloc(8);
  for (int i = 0; i < 3; i++) free(items[i]);
} // finds leak

void mended_array(void) {
  int count = 30 + choice();
  char **items = malloc(count * sizeof *items);
  if (!items) return;
  for (int i = 0; i < count; i++) items[i] = malloc(8);
  for (int i = 0; i < count; i++) free(items[i]);
  free(items);
}

void flawed_rows(void) {
  int count = 30 + choice();
  char **rows = malloc(count * sizeof *rows);
  if (!rows) return;
  for (int i = 0; i < count; i++) rows[i] = malloc(8);
  free(rows); // finds leak
}

void mended_growing_array(void) {
  char **items = NULL;
  int count = 0;
  while (count < 40) {
    char **grown = realloc(items, (count + 1) * sizeof *items);
    if (!grown) break;
    items = grown;
    items[count++] = strdup("a");
  }
  while (count > 0) free(items[--count]);
  free(items);
}

static char *cache, *current;
static void drop_cache(void) { free(cache); }
static void show_cache(void) { puts(cache); } // finds use-after-free
static void select_anew(void) { current = malloc(8); } // finds leak

void flawed_global(void) {
  cache = strdup("a");
  drop_cache();
  show_cache();
}

void flawed_global_overwritten(void) {
  select_anew();
  select_anew();
}

static void retain(struct counted *it) { it->references++; }
static void release(struct counted *it) { if (--it->references == 0) free(it); }
static struct counted *counted(void) {
  struct counted *it = calloc(1, sizeof *it);
  if (!it) abort();
  it->references = 1;
  return it;
}

void mended_count(void) {
  struct counted *it = counted();
  retain(it);
  release(it);
  puts(it->text);
  release(it);
}

void flawed_count(void) {
  struct counted *it = counted();
  release(it);
  puts(it->text); // finds use-after-free
}

void flawed_count_leaks(void) {
  struct counted *it = counted();
  retain(it);
  release(it);
} // finds leak

// Its caller has a reference of its own.
void borrow(struct counted *it) {
  retain(it);
  release(it);
  puts(it->text);
}

struct pool { void *blocks[8]; int count; };
static void *pool_get(struct pool *pool) { return pool->blocks[pool->count++] = malloc(8); }

void mended_pool(void) {
  struct pool pool = {0};
  pool_get(&pool);
  if (choice()) pool_get(&pool);
  for (int i = 0; i < pool.count; i++) free(pool.blocks[i]);
}

static void keep(char *p) { (void)p; }
static void consume(char *p) { free(p); }
static void apply_and_free(void (*action)(char *), char *p) {
  action(p);
  free(p);
}

void mended_callback(void) {
  void (*finish)(char *) = consume;
  apply_and_free(keep, malloc(8));
  finish(malloc(8));
}

static struct node pair(void) { return (struct node){NULL, strdup("a")}; }
void mended_returned_struct(void) { free(pair().name); }
void flawed_returned_struct(void) {
  struct node node = pair();
  puts(node.name);
} // finds leak

static void swap(char **a, char **b) {
  char *kept = *a;
  *a = *b;
  *b = kept;
}

void flawed_swap(void) {
  char *a = malloc(8), *b = malloc(8);
  free(a);
  swap(&a, &b);
  free(a);
  free(b); // finds double-free
}

void flawed_interior(void) {
  char *line = strdup("key=value"), *value = strchr(line, '=');
  free(line);
  if (value) printf("%s\n", value); // finds use-after-free
}

struct tree { struct tree *left, *right; };
static struct tree *grow(int depth) {
  struct tree *tree = depth ? malloc(sizeof *tree) : NULL;
  if (tree) *tree = (struct tree){grow(depth - 1), grow(depth - 1)};
  return tree;
}
static void fell(struct tree *tree) {
  if (!tree) return;
  fell(tree->left);
  fell(tree->right);
  free(tree);
}

void mended_tree(void) { fell(grow(6 + choice())); }
