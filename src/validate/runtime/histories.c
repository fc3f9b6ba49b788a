/* Which accesses touched each byte. A history is an earlier history and one more probe, so bytes
 * that were used alike share one, and the table holds every pair of probes that met on a byte. */

struct history {
  /* Its key is the earlier history; 0 is the empty one. */
  struct entry entry;
  unsigned length;
};

/* Memory that a program pools never ends its lifetime, and each word of it has a long history of
 * its own. So a history is cut once its length times the number of histories passes this. */
#define HISTORY_BUDGET (1ul << 27)

/* This process's recent steps: a history in the high half, and what it became in the low. There are
 * more slots than probes, so a slot and a history tell the probe. */
static word *steps, step_mask;

static void start_histories(void) {
  step_mask = header->observations.buckets - 1;
  steps = (word *)scratch((step_mask + 1) * sizeof *steps);
}

static inline struct history *history_at(unsigned number) {
  return entry_at(&header->histories, number);
}

static unsigned appended(unsigned history, unsigned probe) {
  unsigned longer = intern(&header->histories, probe, history);
  history_at(longer)->length = history ? history_at(history)->length + 1 : 1;
  return longer;
}

/* Memory with no owner has no other check, so it is spared as long as there is room. */
static int is_too_long(unsigned history, tag owner) {
  word length = history_at(history)->length, count = LOAD(&header->histories.count);
  int is_crowded = count > header->histories.capacity / 2;
  return length > 1 && (is_crowded || (owner && length * count > HISTORY_BUDGET));
}

__attribute__((noinline)) static unsigned joined(unsigned history, unsigned probe, tag owner) {
  for (unsigned earlier = history; earlier; earlier = history_at(earlier)->entry.key)
    if (history_at(earlier)->entry.probe == probe + 1) return history;
  if (history && is_too_long(history, owner)) {
    header->has_cut_history = 1;
    history = appended(0, history_at(history)->entry.probe - 1);
  }
  return appended(history, probe);
}

static inline void add_to_histories(word probe, word start, word size, tag owner) {
  for (word part; size; start += part, size -= part) {
    part = size;
    word history = run_at(HISTORY, start, &part);
    word *slot = &steps[(scrambled(history) + probe) & step_mask], step = LOAD(slot);
    if (!step || step >> 32 != history)
      STORE(slot, step = history << 32 | joined(history, probe, owner));
    if ((unsigned)step != history) fill(HISTORY, start, part, step);
  }
}
