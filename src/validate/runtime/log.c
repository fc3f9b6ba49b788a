/* Two hash tables in a file mapping that every thread and forked process shares, and that outlasts
 * any way of ending. log.rs makes the file and reads it. */

/* Each entry of a table starts with this. Entries are numbered from 1. */
struct entry {
  /* One more than the probe, and written last: a process may die halfway through an entry. */
  unsigned probe;
  unsigned key;
  /* The bucket's previous entry. */
  unsigned next;
};

/* Its buckets are at `start` in the file, and its entries follow them. */
struct table { unsigned start, buckets, entry_size, capacity, count; };

static struct header {
  struct table observations, histories;
  unsigned probes, started, gave_up, has_closed_history;
} *header;

static void give_up(void) {
  if (header) header->gave_up = 1;
  for (;;) system_call(EXIT, 125, 0, 0, 0, 0, 0);
}

static void open_log(void) {
  word file = system_call(OPEN, (word)LOG_PATH, 2 /* O_RDWR */, 0, 0, 0, 0);
  word size = system_call(SEEK, file, 0, 2 /* SEEK_END */, 0, 0, 0);
  word mapping = system_call(MAP, 0, size, READ_WRITE, SHARED, file, 0);
  if (failed(mapping)) give_up();
  system_call(CLOSE, file, 0, 0, 0, 0, 0);
  header = (struct header *)mapping;
  header->started = 1;
}

static inline unsigned *buckets_of(struct table *table) {
  return (unsigned *)((word)header + table->start);
}

static inline void *entry_at(struct table *table, unsigned number) {
  return (char *)(buckets_of(table) + table->buckets) + (number - 1ul) * table->entry_size;
}

static inline word scrambled(word key) { return key * 0x9e3779b97f4a7c15 >> 32; }

/* Finds or adds an entry. Two threads may add the same one at once; the reader merges them. */
__attribute__((noinline)) static unsigned intern(struct table *table, word probe, unsigned key) {
  unsigned *bucket = &buckets_of(table)[(scrambled(key) + probe) & (table->buckets - 1)];
  struct entry *entry;
  for (unsigned number = LOAD(bucket); number; number = entry->next) {
    entry = entry_at(table, number);
    if (entry->probe == probe + 1 && entry->key == key) return number;
  }
  unsigned number = ADD(&table->count, 1) + 1;
  if (number > table->capacity) give_up();
  entry = entry_at(table, number);
  entry->key = key;
  entry->next = LOAD(bucket);
  STORE(&entry->probe, probe + 1);
  while (!REPLACE(bucket, &entry->next, number)) {}
  return number;
}
