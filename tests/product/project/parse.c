#include "parse.h"
#include <stdlib.h>

struct node root;

struct node *parse(int count) {
  struct node *node = &root;
  while (count-- > 0) {
    node = node->next = calloc(1, sizeof *node);
  }
  return node;
}
