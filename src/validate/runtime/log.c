/* The distinct pairs of a probe and a tag, in a file mapping that every thread and forked process
 * shares, and that outlasts any way of ending. log.rs makes the file and reads it. */

struct record {
  /* One more than the probe, and written last: a process may die halfway through a record. */
  unsigned probe;
  tag seen;
  /* One more than the index of the bucket's previous record. */
  unsigned next;
};

/* Followed by the buckets, then the records. */
static struct header {
  unsigned probes, buckets, capacity, count, started, gave_up;
} *header;

/* For each probe, one more than the last tag that this process logged. */
static tag *latest;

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
  latest = (tag *)scratch((header->probes + 1ul) * sizeof(tag));
}

/* Two threads may add the same pair at once; the reader drops repeats. */
__attribute__((noinline)) static void log_pair(unsigned probe, tag seen) {
  unsigned *buckets = (unsigned *)(header + 1);
  struct record *records = (struct record *)(buckets + header->buckets);
  word hash = ((word)probe << 32 | seen) * 0x9e3779b97f4a7c15;
  unsigned *bucket = &buckets[hash >> (64 - __builtin_ctz(header->buckets))];
  for (unsigned at = LOAD(bucket); at; at = records[at - 1].next)
    if (records[at - 1].probe == probe + 1 && records[at - 1].seen == seen) return;
  unsigned index = ADD(&header->count, 1);
  if (index >= header->capacity) give_up();
  struct record *record = &records[index];
  record->seen = seen;
  record->next = LOAD(bucket);
  STORE(&record->probe, probe + 1);
  while (!REPLACE(bucket, &record->next, index + 1)) {}
}

static inline void observe(word probe, tag seen) {
  if (latest[probe] == seen + 1) return;
  log_pair(probe, seen);
  latest[probe] = seen + 1;
}
