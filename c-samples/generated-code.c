/* Only a call that can reach executable memory runs unseen code. */
#include "support/expect.h"
#include <string.h>
#include <sys/mman.h>

int handed, own;

OPAQUE int *identity(int *pointer) { return pointer; }
int *(*volatile written)(int *) = identity;

int main(void) {
  /* mov rax, rdi; ret */
  static const unsigned char code[] = {0x48, 0x89, 0xf8, 0xc3};
  void *page = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  memcpy(page, code, sizeof code);
  mprotect(page, 4096, PROT_READ | PROT_EXEC);
  int *(*generated)(int *) = (int *(*)(int *))page;
  SAME(generated(&handed), &handed); // unknown
  SAME(written(&own), &own); // targets all: own
}
