/* Which accesses touched each byte. A history is 0, or an entry whose key is an earlier history. So
 * bytes that were used alike share one, and the table holds the pairs of probes that met on one. */

/* Memory that a program pools never ends its lifetime, and each word of it has a long history of
 * its own. So a history is closed once its length times the number of histories passes this. */
#define HISTORY_BUDGET (1ul << 26)
#define CLOSED (~0u)

/* This process's recent steps: a history in the high half, and what it became in the low. There are
 * more slots than probes, so a slot and a history tell the probe. */
static word *steps, step_mask;

static void start_histories(void) {
  step_mask = header->observations.buckets - 1;
  steps = (word *)scratch((step_mask + 1) * sizeof *steps);
}

/* Memory with no owner has no other check, so it is spared as long as the table is half empty. */
static int is_too_long(word length, tag owner) {
  word count = LOAD(&header->histories.count);
  return count > header->histories.capacity / 2 || (owner && length * count > HISTORY_BUDGET);
}

__attribute__((noinline)) static unsigned joined(unsigned history, unsigned probe, tag owner) {
  word length = 0;
  for (unsigned earlier = history; earlier; length++) {
    struct entry *last = entry_at(&header->histories, earlier);
    if (last->probe == probe + 1) return history;
    earlier = last->key;
  }
  if (!is_too_long(length, owner)) return intern(&header->histories, probe, history);
  header->has_closed_history = 1;
  return CLOSED;
}

static inline void add_to_histories(word probe, word start, word size, tag owner) {
  for (word part; size; start += part, size -= part) {
    part = size;
    word history = run_at(HISTORY, start, &part);
    if (history == CLOSED) continue;
    word *slot = &steps[(scrambled(history) + probe) & step_mask], step = LOAD(slot);
    if (!step || step >> 32 != history)
      STORE(slot, step = history << 32 | joined(history, probe, owner));
    if ((unsigned)step != history) fill(HISTORY, start, part, step);
  }
}
