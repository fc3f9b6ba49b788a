/* What is known of each byte of this process's memory. */

/* An object's number in the analysis; 0 for memory that is in no tracked object. */
typedef unsigned tag;

enum layer {
  /* The tag of the object that the byte lies in. */
  OWNER,
  /* The low bits of the address at which that object starts, or 0 if they are no help. */
  ORIGIN,
  /* The accesses that have touched the byte in its present lifetime; see histories.c. */
  HISTORY,
  LAYERS
};

enum { PAGE = 1 << 12, REGION_BITS = 30, ADDRESS_BITS = 47, TABLES_PER_BATCH = 256 };
enum { PAGES_PER_REGION = (1 << REGION_BITS) / PAGE, TABLE_SIZE = PAGE * sizeof(unsigned) };

/* A layer is twice the value of all the page's bytes, or one past a table with a value for each. */
struct page { word layers[LAYERS]; };
static struct page *regions[1 << (ADDRESS_BITS - REGION_BITS)];

/* Tables come in batches. The low bits of `batch` count those that are taken. */
static unsigned *new_table(void) {
  static word batch = TABLES_PER_BATCH;
  for (word seen = LOAD(&batch);;) {
    word taken = seen % PAGE;
    if (taken < TABLES_PER_BATCH) {
      if (REPLACE(&batch, &seen, seen + 1)) return (unsigned *)(seen - taken + taken * TABLE_SIZE);
    } else {
      word fresh = scratch(TABLES_PER_BATCH * TABLE_SIZE);
      STORE(&batch, fresh + 1);
      return (unsigned *)fresh;
    }
  }
}

static inline int is_memory(word start, word size) {
  return start && !((start | size | (start + size)) >> ADDRESS_BITS);
}

static inline struct page *page_at(word address) {
  static struct page blank;
  struct page *region = address >> ADDRESS_BITS ? 0 : LOAD(&regions[address >> REGION_BITS]);
  return region ? &region[address / PAGE % PAGES_PER_REGION] : &blank;
}

static inline unsigned value_at(struct page *page, enum layer layer, word address) {
  word entry = LOAD(&page->layers[layer]);
  return entry & 1 ? ((unsigned *)(entry - 1))[address % PAGE] : entry / 2;
}

static inline tag owner_of(word address) { return value_at(page_at(address), OWNER, address); }

static inline word part_in_page(word start, word size) {
  word room = PAGE - start % PAGE;
  return size < room ? size : room;
}

/* Gives the value at `start`, and shortens `size` to bytes that share it. */
static inline unsigned run_at(enum layer layer, word start, word *size) {
  word entry = LOAD(&page_at(start)->layers[layer]), most = *size = part_in_page(start, *size);
  if (!(entry & 1)) return entry / 2;
  unsigned *values = (unsigned *)(entry - 1) + start % PAGE, value = *values;
  word same = 1;
  while (same < most && values[same] == value) same++;
  *size = same;
  return value;
}

static inline void fill_table(unsigned *values, word count, unsigned value) {
  /* The instruction takes longer to start than a short loop takes to end. */
  if (count <= 32)
    while (count) values[--count] = value;
  else
    __asm__ volatile("rep stosl" : "+D"(values), "+c"(count) : "a"(value) : "memory");
}

static void fill_in_page(enum layer layer, word start, word size, unsigned value) {
  struct page **cell = &regions[start >> REGION_BITS], *region = LOAD(cell);
  if (!region) {
    if (!value) return;
    struct page *fresh = (struct page *)scratch(PAGES_PER_REGION * sizeof(struct page));
    if (REPLACE(cell, &region, fresh)) region = fresh;
  }
  word *page = &region[start / PAGE % PAGES_PER_REGION].layers[layer], entry = LOAD(page);
  while (!(entry & 1)) {
    if (entry / 2 == value) return;
    if (size == PAGE) return STORE(page, 2ul * value);
    unsigned *table = new_table();
    if (entry) fill_table(table, PAGE, entry / 2);
    if (REPLACE(page, &entry, (word)table + 1)) entry = (word)table + 1;
  }
  fill_table((unsigned *)(entry - 1) + start % PAGE, size, value);
}

__attribute__((noinline)) static void fill(enum layer layer, word start, word size,
                                           unsigned value) {
  if (!is_memory(start, size)) return;
  for (word part; size; start += part, size -= part) {
    part = part_in_page(start, size);
    fill_in_page(layer, start, part, value);
  }
}

/* Ends the lifetime of some bytes, and gives them to a new object or, with 0, to none. */
static void paint(word start, word size, tag owner) {
  fill(OWNER, start, size, owner);
  /* Offsets have 31 bits. */
  if (owner) fill(ORIGIN, start, size, size >> 31 ? 0 : start);
  fill(HISTORY, start, size, 0);
}
