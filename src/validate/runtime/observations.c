/* What each probe touched or called, and at which offsets. */

struct observation {
  /* Its key is a tag. */
  struct entry entry;
  /* One more than the first offset, and the greatest common divisor of the others' distances from
   * it. They lie on a given stride exactly if these two do. */
  unsigned first, stride;
  /* The most bytes that one access touched. */
  unsigned longest;
};

/* For each probe, the last observation that this process made. */
static struct observation **latest;

static void start_observations(void) {
  latest = (struct observation **)scratch((header->probes + 1ul) * sizeof *latest);
}

static inline struct observation *observe(word probe, tag seen) {
  struct observation *found = LOAD(&latest[probe]);
  if (found && found->entry.key == seen) return found;
  found = entry_at(&header->observations, intern(&header->observations, probe, seen));
  STORE(&latest[probe], found);
  return found;
}

/* Most strides are 0 or a power of two, and need no division. */
static inline int divides(unsigned stride, unsigned distance) {
  return !(stride & (stride - 1) ? distance % stride : distance & (stride - 1));
}

static unsigned common_divisor(unsigned a, unsigned b) {
  for (unsigned rest; b; a = b, b = rest) rest = a % b;
  return a;
}

static inline void add_bytes(struct observation *to, unsigned offset, unsigned size) {
  for (unsigned old = LOAD(&to->longest); old < size && !REPLACE(&to->longest, &old, size);) {}
  unsigned first = LOAD(&to->first);
  if (!first && REPLACE(&to->first, &first, offset + 1)) return;
  unsigned distance = offset < first ? first - 1 - offset : offset - (first - 1);
  for (unsigned old = LOAD(&to->stride); !divides(old, distance);)
    if (REPLACE(&to->stride, &old, common_divisor(distance, old))) return;
}

/* Gives the owner of the first byte. */
static inline tag observe_access(word probe, word start, word size) {
  struct page *page = page_at(start);
  tag owner = value_at(page, OWNER, start);
  struct observation *observation = observe(probe, owner);
  unsigned origin = owner ? value_at(page, ORIGIN, start) : 0;
  if (origin) add_bytes(observation, start - origin, size >> 31 ? 1u << 31 : size);
  /* An access may run on into another object. Padding is none. */
  tag last_owner = owner_of(start + size - 1);
  if (last_owner && last_owner != owner) observe(probe, last_owner);
  return owner;
}
