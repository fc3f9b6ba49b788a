/* dlsym hands out foreign symbols, and those of the program itself. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <dlfcn.h>
#include <string.h>

int exported, passed;
char text[] = "abc";

void plugin_entry(int *given) { SAME(given, &passed); } // unknown

int main(void) {
  char *(*find)(const char *, int) = dlsym(RTLD_DEFAULT, "strchr");
  SAME(find(text, 'b'), text + 1); // unknown
  SAME(dlsym(RTLD_DEFAULT, "exported"), &exported); // unknown
  void (*entry)(int *) = dlsym(RTLD_DEFAULT, "plugin_entry");
  entry(&passed);
}
