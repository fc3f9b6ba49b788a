/* What the runtime is built on. Its records take no lock and call no library function, so they
 * work in signal handlers, after fork, and in programs that define their own memset or mmap. */

#if !defined __x86_64__ || !defined __linux__
#error validate runs programs on x86-64 Linux only
#endif

typedef unsigned long word;

#define LOAD(cell) __atomic_load_n(cell, __ATOMIC_ACQUIRE)
#define STORE(cell, value) __atomic_store_n(cell, value, __ATOMIC_RELEASE)
#define REPLACE(cell, old, new) \
  __atomic_compare_exchange_n(cell, old, new, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)
#define ADD(cell, amount) __atomic_fetch_add(cell, amount, __ATOMIC_RELAXED)
#define PER_THREAD static _Thread_local __attribute__((tls_model("initial-exec")))

enum { OPEN = 2, CLOSE = 3, SEEK = 8, MAP = 9, UNMAP = 11, REMAP = 25, EXIT = 231 };
enum { READ_WRITE = 3, SHARED = 1, PRIVATE_SCRATCH = 0x4022 };

__attribute__((noinline)) static word system_call(word number, word a, word b, word c, word d,
                                                  word e, word f) {
  register word r10 __asm__("r10") = d, r8 __asm__("r8") = e, r9 __asm__("r9") = f;
  __asm__ volatile("syscall"
                   : "+a"(number)
                   : "D"(a), "S"(b), "d"(c), "r"(r10), "r"(r8), "r"(r9)
                   : "rcx", "r11", "memory");
  return number;
}

static int failed(word result) { return result > -4096ul; }

_Noreturn static void give_up(void);

static word scratch(word size) {
  word memory = system_call(MAP, 0, size, READ_WRITE, PRIVATE_SCRATCH, -1, 0);
  if (failed(memory)) give_up();
  return memory;
}
