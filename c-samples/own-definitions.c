/* The library uses the variables that the program defines in place of its own. */
#include "support/expect.h"

int getopt(int, char *const *, const char *);
char *optarg;
char **__environ;
char value[] = "x";

int main(int argc, char **argv, char **environment) {
  char *words[] = {"program", "-f", value, 0};
  getopt(3, words, "f:");
  SAME(optarg, value);
  SAME(__environ, environment);
  SAME(argv + argc + 1, environment);
}
