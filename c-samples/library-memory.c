/* Memory that the C library owns is known, and is one object wherever it is shared. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <ctype.h>
#include <dirent.h>
#include <errno.h>
#include <glob.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

char setting[] = "SAMPLE_SETTING=1", buffer[BUFSIZ];

OPAQUE int *error_cell(void) { return &errno; }
OPAQUE char *last_of(char **list) {
  while (list[1]) list++;
  return *list;
}

int main(int argc, char **argv, char **envp) {
  SAME(error_cell(), &errno);
  SAME(last_of(envp), last_of(environ));
  SAME(last_of(argv), argv[argc - 1]);
  SAME(program_invocation_name, argv[0]);
  putenv(setting);
  SAME(getenv("SAMPLE_SETTING"), setting + 15);
  SAME(last_of(environ), setting);

  time_t now = 0;
  struct tm own;
  SAME(gmtime(&now), localtime(&now));
  SAME(gmtime_r(&now, &own)->tm_zone, gmtime(&now)->tm_zone);
  SAME(localeconv()->decimal_point, localeconv()->decimal_point);
  APART(*__ctype_b_loc(), strerror(1)); // apart all

  FILE *one = tmpfile(), *other = tmpfile();
  APART(one, other); // apart all
  setvbuf(one, buffer, _IOFBF, sizeof buffer);
  fputs("line", one);
  __putc_unlocked_body('\n', one);
  SAME(one->_IO_write_ptr, buffer + 5);
  rewind(one);
  char *line = 0;
  size_t capacity = 0;
  if (getline(&line, &capacity, one) < 0) return 1;
  SAME(strchr(line, 'l'), line);

  char option[] = "-xvalue", *options[] = {"sample", option, 0};
  getopt(2, options, "x:");
  SAME(optarg, option + 2);

  glob_t found;
  if (glob(".", 0, 0, &found)) return 1;
  SAME(last_of(found.gl_pathv), found.gl_pathv[0]);
  APART(readdir(opendir(".")), found.gl_pathv); // apart all
}
