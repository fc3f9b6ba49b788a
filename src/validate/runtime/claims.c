/* Checks must-aliases as lines start. must_alias.rs makes the file that this maps, and reads it.
 *
 * The file is words. After its header, a line is how often it has started, its count of claims, and
 * those. A claim is its outcome, its count of paths, and those. A path is the kind and number of its
 * root, its count of loads, and their offsets. */

enum { STARTED, GLOBAL_COUNT };
enum { EXERCISED = 1, BROKEN = 2 };
enum { FROM_NULL, FROM_LOCAL, FROM_GLOBAL };
enum { MASK_SIGNALS = 14, BAD_ADDRESS = 14, FIRST_PAGE = 4096 };
/* A line is checked each time until it has started this often, and then once in so many. */
enum { SAMPLING = 1024 };

static word *file, *globals;

/* Generated with the module. */
void __tig_add_globals(void);

static void give_up(void) {
  for (;;) system_call(EXIT, 125, 0, 0, 0, 0, 0);
}

static void start(void) {
  word descriptor = system_call(OPEN, (word)LOG_PATH, 2 /* O_RDWR */, 0, 0, 0, 0);
  word size = system_call(SEEK, descriptor, 0, 2 /* SEEK_END */, 0, 0, 0);
  word mapping = system_call(MAP, 0, size, READ_WRITE, SHARED, descriptor, 0);
  if (failed(mapping)) give_up();
  system_call(CLOSE, descriptor, 0, 0, 0, 0, 0);
  word *mapped = (word *)mapping;
  mapped[STARTED] = 1;
  globals = (word *)scratch((mapped[GLOBAL_COUNT] + 1) * sizeof(word));
  __tig_add_globals();
  STORE(&file, mapped);
}

/* The kernel reads the set before it refuses the operation, and so tells without a fault. */
static int is_readable(word address) {
  return address >= FIRST_PAGE &&
         system_call(MASK_SIGNALS, -1, address, 0, sizeof(word), 0, 0) != (word)-BAD_ADDRESS;
}

/* False if the path goes through null, where a claim says nothing. */
static int follow(const word *path, const word *locals, word *value) {
  *value = path[0] == FROM_NULL ? 0 : (path[0] == FROM_LOCAL ? locals : globals)[path[1]];
  for (word load = 0; load < path[2]; load++) {
    if (!is_readable(*value + path[3 + load])) return 0;
    __builtin_memcpy_inline(value, (void *)(*value + path[3 + load]), sizeof(word));
  }
  return 1;
}

void __tig_global(word number, word address) { globals[number] = address; }

void __tig_enter(void) {
  if (!LOAD(&file)) start();
}

void __tig_assign(word *locals, word number, word value) { locals[number] = value; }

void __tig_line(const word *locals, word position) {
  word *next = file + position, times = ADD(next, 1), claims = next[1];
  if (times >= SAMPLING && times % SAMPLING) return;
  for (next += 2; claims--;) {
    word *outcome = next, paths = next[1], found = 0, first = 0, value;
    for (next += 2; paths--; next += 3 + next[2]) {
      if (!follow(next, locals, &value)) continue;
      if (!found++) first = value;
      else __atomic_fetch_or(outcome, value == first ? EXERCISED : EXERCISED | BROKEN, __ATOMIC_RELAXED);
    }
  }
}
