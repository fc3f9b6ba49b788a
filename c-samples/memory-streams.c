/* Streams whose buffer or whose functions are the program's. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <stdio.h>

int cookie;
char buffer[BUFSIZ];

static ssize_t receive(void *given, const char *text, size_t size) {
  SAME(given, &cookie); // targets all: cookie
  SAME(text, buffer);
  return size;
}

int main(void) {
  char *text;
  size_t size;
  FILE *growing = open_memstream(&text, &size);
  for (int i = 0; i < 3 * BUFSIZ; i++) __putc_unlocked_body('x', growing);
  fflush(growing);
  SAME(growing->_IO_write_ptr, text + size);
  if (*text != 'x') return 1;

  FILE *custom = fopencookie(&cookie, "w", (cookie_io_functions_t){.write = receive});
  setvbuf(custom, buffer, _IOFBF, sizeof buffer);
  fputs("line", custom);
  fclose(custom);
}
