/* A handler is told the address of a fault, and a file is written through two mappings. */
#include "support/expect.h"
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

int a, fallback, *page;
void *volatile seen = &fallback;

static void handle(int number, siginfo_t *info, void *context) {
  seen = info->si_addr;
  mprotect(page, 4096, PROT_READ | PROT_WRITE);
}

int main(void) {
  page = mmap(0, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = handle, .sa_flags = SA_SIGINFO}, 0);
  *(volatile int *)page = 1;
  SAME(seen, page); // unknown

  int file = fileno(tmpfile());
  if (ftruncate(file, 4096)) return 1;
  int *volatile *one = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  int *volatile *other = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  *other = &fallback;
  *one = &a;
  SAME(*other, &a); // unknown
}
