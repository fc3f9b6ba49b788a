/* The C library calls the program: sorting, searching, walking and exiting. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <dirent.h>
#include <ftw.h>
#include <search.h>
#include <stdlib.h>

struct player { int *rank; char *label; };

int one = 1, two = 2, context, node_key, farewell;
char first[] = "first", second[] = "second";
const void *seen_key, *seen_entry;

static int by_rank(const void *left, const void *right) {
  return *((struct player *)left)->rank - *((struct player *)right)->rank;
}
static int by_rank_with(const void *left, const void *right, void *given) {
  SAME(given, &context); // targets all: context
  return by_rank(left, right);
}
static int has_rank(const void *key, const void *entry) {
  seen_key = key;
  return *(int *)key - *((struct player *)entry)->rank;
}
static int by_address(const void *left, const void *right) { return left != right; }
static void visit(const void *node, VISIT order, int depth) { SAME(*(int **)node, &node_key); }
static int keep_first(const struct dirent *entry) { return !seen_entry && (seen_entry = entry); }
static int stop(const char *path, const struct stat *status, int kind) {
  APART(path, status); // apart all
  return 1;
}
static void last_words(int status, void *given) { SAME(given, &farewell); }
static void at_the_end(void) { SAME(seen_key, &two); }

int main(void) {
  struct player entries[2];
  entries[0].rank = &two, entries[0].label = second;
  entries[1].rank = &one, entries[1].label = first;
  qsort(entries, 2, sizeof *entries, by_rank);
  SAME(entries[0].rank, &one); // targets all: one two
  SAME(entries[0].label, first); // targets all: first second
  qsort_r(entries, 2, sizeof *entries, by_rank_with, &context);
  SAME(bsearch(&two, entries, 2, sizeof *entries, has_rank), entries + 1);

  void *root = 0;
  tsearch(&node_key, &root, by_address);
  SAME(*(int **)tfind(&node_key, &root, by_address), &node_key);
  twalk(root, visit);

  struct dirent **names;
  if (scandir(".", &names, keep_first, alphasort) != 1) return 1;
  APART(names[0], names); // apart all
  ftw(".", stop, 1);

  on_exit(last_words, &farewell);
  atexit(at_the_end);
}
