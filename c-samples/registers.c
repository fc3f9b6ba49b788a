/* Addresses that come out of the processor's registers. */
#include "support/expect.h"
#include <pthread.h>
#include <stdint.h>

int fallback;
OPAQUE void *or_fallback(void *p) { return p ? p : &fallback; }

#ifdef __x86_64__
__attribute__((naked)) static void *identity(void *p) { __asm__("mov %rdi, %rax; ret"); }
static void *thread(void) { return *(void *__seg_fs *)16; }
static void *stack(void) {
  register void *top __asm__("rsp");
  __asm__ volatile("" : "=r"(top));
  return top;
}
#else
static void *identity(void *p) { return p; }
static void *thread(void) { return (void *)pthread_self(); }
static void *stack(void) { return __builtin_frame_address(0); }
#endif

int main(void) {
  static int a;
  SAME(or_fallback(thread()), pthread_self()); // unknown
  SAME(or_fallback(identity(&a)), &a); // unknown
  void *top = or_fallback(stack());
  SAME(top, top); // unknown
}
