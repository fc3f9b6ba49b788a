/* The library uses the variables that the program defines in place of its own. */
#include "support/expect.h"

int getopt(int, char *const *, const char *);
char *optarg;
char *program_invocation_name;
char value[] = "x";

int main(int argc, char **argv) {
  char *words[] = {"program", "-f", value, 0};
  getopt(3, words, "f:");
  SAME(optarg, value);
  SAME(program_invocation_name, argv[0]);
}
