// Idioms of large programs: allocators behind tables, callees that are too large to follow, and flags.
#include "sample.h"
#include <stdarg.h>

#define TEN(x) x x x x x x x x x x
// More code than a search will enter.
#define MUCH_WORK TEN(TEN(TEN(if (level > 5) printf("%d", level);)))
static int level;
void set_level(int to) { level = to; }

// A hook whose type has other functions too.
static void ignore(void *p) { (void)p; }
static void show(void *p) { printf("%p", p); }
static void count(void *p) { level += !p; }
static void note(void *p) { level -= !p; }
static void plain_free(void *p) { free(p); }
static void (*release_hook)(void *) = plain_free;
void set_hook(int which) {
  void (*const all[])(void *) = {ignore, show, count, note, plain_free};
  release_hook = all[which];
}
static void hooked_free(void *p) { release_hook(p); }

void flawed_hook(void) {
  char *p = malloc(8);
  hooked_free(p);
  free(p); // finds double-free
}

// One caller frees what it has passed, so the others must too.
static const char *current;
static void evaluate(const char *text) {
  current = text;
  MUCH_WORK
  current = NULL;
}

void mended_lent(void) {
  char *text = strdup("1 + 1");
  evaluate(text);
  free(text);
}

void flawed_lent(void) {
  char *text = strdup("2 + 2");
  evaluate(text);
} // finds leak

// Two callers count on it to keep the block, which outweighs one that passes a buffer.
static char *names[8];
static int name_count;
static void add_name(char *name) {
  MUCH_WORK
  if (name[0]) names[name_count++] = name;
}

void mended_gifts(void) {
  char empty[] = "";
  add_name(empty);
  add_name(strdup("a"));
  add_name(strdup("b"));
}

// Its own letter `z` frees the argument.
static void report(const char *format, ...) {
  va_list args;
  va_start(args, format);
  char *text = va_arg(args, char *);
  puts(text);
  if (format[1] == 'z') free(text);
  va_end(args);
}

void mended_letter(void) { report("%z", strdup("a")); }
void flawed_letter(void) {
  char *text = strdup("a");
  report("%s", text);
} // finds leak

// A kind is no reference count, so the free is held against the caller.
struct value { int kind; };
static void drop(struct value *value) {
  if (value->kind != 7) free(value);
}
static void set_kind(struct value *value) {
  MUCH_WORK
  value->kind = level;
}

void flawed_kind(void) {
  struct value *value = malloc(sizeof *value);
  if (!value) return;
  set_kind(value);
  drop(value);
  printf("%d", value->kind); // finds use-after-free
} // finds leak

// It frees only what its flag gives it.
static void attach(char *text, int is_owned) {
  MUCH_WORK
  if (is_owned) free(text);
}

void mended_flag(void) {
  char *text = strdup("a");
  attach(text, 0);
  free(text);
}

// The length is negative only with no block.
static char *read_counted(int *length) {
  *length = choice() ? -1 : level + 1;
  if (*length < 0) return NULL;
  MUCH_WORK
  return calloc(1, *length);
}

void mended_code(void) {
  int length;
  char *text = read_counted(&length);
  if (length < 0) return;
  free(text);
}

// The second pass meets what the first did.
static int is_missing(void) {
  MUCH_WORK
  return getenv("NO_SUCH_NAME") != NULL;
}

void mended_two_passes(void) {
  char *text = NULL;
  for (int pass = 0; pass < 2; pass++) {
    if (is_missing()) return;
    if (pass == 0) text = malloc(8);
  }
  free(text);
}

// One edit mends both, so they are one finding.
void flawed_two_blocks(void) {
  char *first = malloc(8);
  char *second = malloc(8);
  if (choice())
    return; // finds leak
  free(first);
  free(second);
}

static void grow(char *p) {
  p = realloc(p, risky_size());
  free(p);
}

void flawed_growth_in_callee(void) {
  char *p = malloc(8);
  if (p) grow(p); // finds leak
}

// A cache keeps what it returns, though a path that no run takes seems to drop it.
static struct value *cached;
static struct value *look_up(void) {
  if (cached) return cached;
  struct value *made = malloc(sizeof *made);
  TEN(TEN(if (level > 5) printf("%d", level);))
  if (level != -1) cached = made;
  return made;
}

void mended_cache(void) { printf("%p", (void *)look_up()); }
