/* Which object each byte of memory belongs to. It takes no lock and calls no library function, so
 * it works in signal handlers, after fork, and in programs that define their own memset or mmap. */

#if !defined __x86_64__ || !defined __linux__
#error validate runs programs on x86-64 Linux only
#endif

typedef unsigned long word;
/* An object's number in the analysis; 0 for memory that is in no tracked object. */
typedef unsigned int tag;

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

enum { PAGE = 1 << 12, REGION_BITS = 30, ADDRESS_BITS = 47, TABLES_PER_BATCH = 256 };
enum { PAGES_PER_REGION = (1 << REGION_BITS) / PAGE, TABLE_SIZE = PAGE * sizeof(tag) };

/* A page's entry is twice the tag of all its bytes, or one past a table with a tag for each. */
static word *regions[1 << (ADDRESS_BITS - REGION_BITS)];

static word scratch(word size) {
  word memory = system_call(MAP, 0, size, READ_WRITE, PRIVATE_SCRATCH, -1, 0);
  if (failed(memory)) give_up();
  return memory;
}

/* Tables come in batches. The low bits of `batch` count those that are taken. */
static tag *new_table(void) {
  static word batch = TABLES_PER_BATCH;
  for (word seen = LOAD(&batch);;) {
    word taken = seen % PAGE;
    if (taken < TABLES_PER_BATCH) {
      if (REPLACE(&batch, &seen, seen + 1)) return (tag *)(seen - taken + taken * TABLE_SIZE);
    } else {
      word fresh = scratch(TABLES_PER_BATCH * TABLE_SIZE);
      STORE(&batch, fresh + 1);
      return (tag *)fresh;
    }
  }
}

static inline tag owner_of(word address) {
  word *region = address >> ADDRESS_BITS ? 0 : LOAD(&regions[address >> REGION_BITS]);
  word entry = region ? LOAD(&region[address / PAGE % PAGES_PER_REGION]) : 0;
  return entry & 1 ? ((tag *)(entry - 1))[address % PAGE] : entry / 2;
}

static void fill(tag *tags, word count, tag owner) {
  __asm__ volatile("rep stosl" : "+D"(tags), "+c"(count) : "a"(owner) : "memory");
}

static void paint_in_page(word start, word size, tag owner) {
  word **cell = &regions[start >> REGION_BITS], *region = LOAD(cell);
  if (!region) {
    if (!owner) return;
    word *fresh = (word *)scratch(PAGES_PER_REGION * sizeof(word));
    if (REPLACE(cell, &region, fresh)) region = fresh;
  }
  word *page = &region[start / PAGE % PAGES_PER_REGION], entry = LOAD(page);
  while (!(entry & 1)) {
    if (entry / 2 == owner) return;
    if (size == PAGE) return STORE(page, 2ul * owner);
    tag *table = new_table();
    if (entry) fill(table, PAGE, entry / 2);
    if (REPLACE(page, &entry, (word)table + 1)) entry = (word)table + 1;
  }
  fill((tag *)(entry - 1) + start % PAGE, size, owner);
}

__attribute__((noinline)) static void paint(word start, word size, tag owner) {
  if (!start || (start | size | (start + size)) >> ADDRESS_BITS) return;
  while (size) {
    word room = PAGE - start % PAGE, part = size < room ? size : room;
    paint_in_page(start, part, owner);
    start += part, size -= part;
  }
}
