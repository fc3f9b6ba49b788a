/* A system call that is made by number does what its function does. */
#define _GNU_SOURCE
#include "support/expect.h"
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

int sent, guarded;
struct lock { int word; int *data; } lock = {0, &guarded};

static long raw(long number, long first, long second, long third) {
  long result;
  __asm__ volatile("syscall" : "=a"(result) : "a"(number), "D"(first), "S"(second), "d"(third)
                   : "rcx", "r11", "memory");
  return result;
}

int main(void) {
  syscall(SYS_futex, &lock.word, FUTEX_WAKE, 1);
  SAME(lock.data, &guarded); // targets all: guarded

  int ends[2], *out = &sent, *in = 0;
  syscall(SYS_pipe2, ends, 0);
  syscall(SYS_write, ends[1], &out, sizeof out);
  raw(SYS_read, ends[0], (long)&in, sizeof in);
  SAME(in, &sent);

  int **page = (int **)syscall(SYS_mmap, 0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  *page = &sent;
  SAME(*page, &sent);
  APART(page, &lock); // apart all
}
