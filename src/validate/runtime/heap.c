/* Stands in front of the C library's allocator, so that blocks are seen wherever they are made and
 * freed. The definitions are weak: a program's own allocator is analysed like its other code. */

/* Inside a function that a user's model replaces, nothing is checked. */
#define REPLACED 0x80000000u

/* The tag that a new block gets, which is that of the call in progress, and perhaps REPLACED. */
PER_THREAD tag context;
struct block { word start, size; tag site; };
/* The newest block of this thread. */
PER_THREAD struct block newest;
/* The last few blocks of the call in progress: enough for an exception and its message. */
enum { RECENT_BLOCKS = 4 };
PER_THREAD struct { struct block blocks[RECENT_BLOCKS]; word count; } recent;

void *__libc_malloc(word), *__libc_calloc(word, word), *__libc_realloc(void *, word);
void *__libc_memalign(word, word), *__libc_valloc(word), *__libc_pvalloc(word), __libc_free(void *);
word malloc_usable_size(void *);
int *__errno_location(void);

#define WEAK __attribute__((weak))

static void add_block(word start, word size, tag site) {
  paint(start, size, site);
  if (!site) return;
  struct block *block = &recent.blocks[recent.count++ % RECENT_BLOCKS];
  block->start = newest.start = start;
  block->size = newest.size = size;
  block->site = newest.site = site;
}

/* What a library call allocates on its way to throwing is the library's, and not its result. */
static void disown_recent_blocks(void) {
  for (word i = 0; i < recent.count && i < RECENT_BLOCKS; i++) {
    struct block *block = &recent.blocks[i];
    if (block->site == context && owner_of(block->start) == context)
      fill(OWNER, block->start, block->size, 0);
  }
}

__attribute__((noinline)) static void *allocated(void *block) {
  if (block) add_block((word)block, malloc_usable_size(block), context & ~REPLACED);
  return block;
}

WEAK void *malloc(word size) { return allocated(__libc_malloc(size)); }
WEAK void *calloc(word count, word size) { return allocated(__libc_calloc(count, size)); }
WEAK void *memalign(word align, word size) { return allocated(__libc_memalign(align, size)); }
WEAK void *aligned_alloc(word align, word size) { return allocated(__libc_memalign(align, size)); }
WEAK void *valloc(word size) { return allocated(__libc_valloc(size)); }
WEAK void *pvalloc(word size) { return allocated(__libc_pvalloc(size)); }

WEAK int posix_memalign(void **out, word align, word size) {
  if (align < sizeof(void *) || align & (align - 1)) return 22 /* EINVAL */;
  void *block = allocated(__libc_memalign(align, size));
  if (!block) return 12 /* ENOMEM */;
  *out = block;
  return 0;
}

/* A block is forgotten before it is released, as another thread may get it at once. */
WEAK void free(void *block) {
  paint((word)block, malloc_usable_size(block), 0);
  __libc_free(block);
}

WEAK void *realloc(void *old, word size) {
  word old_size = malloc_usable_size(old);
  tag old_owner = owner_of((word)old);
  paint((word)old, old_size, 0);
  void *block = allocated(__libc_realloc(old, size));
  /* Bytes with no owner keep their origin. */
  if (!block && size) fill(OWNER, (word)old, old_size, old_owner);
  return block;
}

static word whole_pages(word size) { return (size + PAGE - 1) / PAGE * PAGE; }

static word reported(word result) {
  if (!failed(result)) return result;
  *__errno_location() = -result;
  return -1;
}

/* A mapping at a chosen address within an object, as in a reserved range, stays part of it. */
static void *mapped(word start, word size, word wanted) {
  if (!failed(start) && !(start == wanted && owner_of(start)))
    add_block(start, whole_pages(size), context & ~REPLACED);
  return (void *)reported(start);
}

static void *map(word wanted, word size, int access, int flags, int file, word offset) {
  return mapped(system_call(MAP, wanted, size, access, flags, file, offset), size, wanted);
}
WEAK __attribute__((alias("map"))) __typeof__(map) mmap, mmap64;

WEAK int munmap(word start, word size) {
  if (start % PAGE == 0) paint(start, whole_pages(size), 0);
  return reported(system_call(UNMAP, start, size, 0, 0, 0, 0));
}

WEAK void *mremap(word old, word old_size, word size, int flags, word wanted) {
  tag old_owner = owner_of(old);
  paint(old, whole_pages(old_size), 0);
  word start = system_call(REMAP, old, old_size, size, flags, wanted, 0);
  if (failed(start)) fill(OWNER, old, whole_pages(old_size), old_owner);
  return mapped(start, size, 0);
}
