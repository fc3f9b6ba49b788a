/* Library functions that hand back a pointer into their argument, at once or later. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char number[] = "12 apples", words[] = "ab cd", fields[] = "x:y", list[] = "p,q", path[] = "a/b";
char copy[16];

OPAQUE char *next_word(void) { return strtok(0, " "); }

int main(void) {
  char *end, *state, *rest = list;
  strtol(number, &end, 10);
  SAME(end, number + 2); // targets all: number

  strtok(words, " ");
  SAME(next_word(), words + 3); // targets all: words

  strtok_r(fields, ":", &state);
  SAME(strtok_r(0, ":", &state), fields + 2); // targets all: fields

  strsep(&rest, ",");
  SAME(rest, list + 2); // targets all: list
  SAME(strrchr(path, '/'), path + 1); // targets all: path
  SAME(stpcpy(copy, path), copy + 3); // targets all: copy

  char *scanned;
  int skipped;
  if (sscanf(number, "%d %*c%ms", &skipped, &scanned) != 2) return 1;
  SAME(strchr(scanned, 'p'), scanned);
}
