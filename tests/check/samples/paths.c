// Conditions, error codes and clean-up.
#include "sample.h"

static int never_written = 1;
static int verbose;
static int always(void) { return 7 > 3; }
static void die(void) { exit(0); }
void set_verbose(void) { verbose = choice(); }

void flawed_early_return(void) {
  char *p = malloc(8);
  if (!p) return;
  if (choice())
    return; // finds leak
  free(p);
}

void mended_early_return(void) {
  char *p = malloc(8);
  if (!p) return;
  if (choice()) {
    free(p);
    return;
  }
  free(p);
}

void flawed_constant_condition(void) {
  char *p = malloc(8);
  if (never_written) free(p);
  if (always()) free(p); // finds double-free
}

void mended_constant_condition(void) {
  char *p = malloc(8);
  if (!never_written) free(p);
  if (always()) free(p);
}

void flawed_repeated_condition(void) {
  int n = choice();
  char *p = calloc(1, 8);
  if (!p) return;
  if (n > 0) free(p);
  if (n >= 1) puts(p); // finds use-after-free
  else free(p);
}

void mended_repeated_condition(void) {
  int n = choice() * 4;
  char *p = NULL;
  if (n & 4) p = malloc(8);
  puts("between");
  if ((n & 4) != 0) free(p);
}

void mended_repeated_global(void) {
  char *p = NULL;
  set_verbose();
  if (verbose) p = malloc(8);
  choice();
  if (verbose) free(p);
}

void mended_two_flags(void) {
  int allocates = 0, frees = 0;
  char *p = NULL;
  if (choice()) allocates = frees = 1;
  if (allocates) p = malloc(8);
  if (frees) free(p);
}

void mended_either_condition(void) {
  int a = choice(), b = choice();
  if (!a && !b) return;
  char *p = malloc(8);
  if (a) free(p);
  else if (b) free(p);
}

void mended_never_returns(void) {
  char *p = calloc(1, 8);
  if (!p) return;
  if (choice()) {
    free(p);
    die();
  }
  puts(p);
  free(p);
}

void mended_reachable_at_exit(void) {
  static char *kept;
  kept = malloc(8);
  if (choice()) exit(0);
}

void flawed_second_allocation(void) {
  char *a = malloc(8), *b = malloc(risky_size());
  if (!a || !b) {
    free(b);
    return; // finds leak
  }
  free(a);
  free(b);
}

void mended_goto(void) {
  char *a = malloc(8), *b = NULL;
  if (!a) goto out;
  if (!(b = malloc(risky_size()))) goto free_a;
  if (choice()) goto free_b;
  puts("work");
free_b:
  free(b);
free_a:
  free(a);
out:;
}

void flawed_goto(void) {
  char *a = malloc(8);
  if (choice()) {
    free(a);
    goto out;
  }
  puts("work");
out:
  free(a); // finds double-free
}

static int make(char **out) {
  *out = malloc(risky_size());
  return *out ? 0 : -1;
}

void mended_error_code(void) {
  char *p;
  if (make(&p) < 0) return;
  free(p);
}

void flawed_error_code(void) {
  char *p;
  if (make(&p) == 0)
    return; // finds leak
  free(p);
}

static int send_or_free(char *p) {
  if (choice()) return 0;
  free(p);
  return -1;
}

void mended_freed_on_error(void) {
  char *p = malloc(8);
  if (send_or_free(p) == 0) free(p);
}

void flawed_freed_on_error(void) {
  char *p = malloc(8);
  send_or_free(p);
  free(p); // finds double-free
}

void mended_reassigned(void) {
  char *p = malloc(8);
  free(p);
  p = choice() ? malloc(8) : NULL;
  free(p);
}

void flawed_overwritten(void) {
  char *p = malloc(8);
  p = malloc(16); // finds leak
  free(p);
}

void flawed_discarded(void) {
  puts(strdup("text")); // finds leak
}

void flawed_realloc_fails(void) {
  char *p = malloc(8);
  p = realloc(p, risky_size()); // finds leak
  free(p);
}

void mended_realloc_fails(void) {
  char *p = malloc(8), *grown = realloc(p, risky_size());
  if (!grown) {
    free(p);
    return;
  }
  free(grown);
}

void flawed_realloc_moves(void) {
  char *p = calloc(1, 8), *grown = realloc(p, 4096);
  if (!grown) abort();
  p[0] = 1; // finds use-after-free
  free(grown);
}

void flawed_loop(void) {
  char *p = malloc(8);
  for (int i = 0; i < 2; i++) free(p); // finds double-free
}

void mended_loop(void) {
  char *p = malloc(8);
  for (int i = 0; i < 5; i++)
    if (i == 3) free(p);
}

void flawed_continue(void) {
  for (int i = 0; i < 100; i++) {
    char *p = malloc(8);
    if (i % 2) continue;
    free(p);
  }
} // finds leak

void mended_long_loop(void) {
  char *last = NULL;
  for (int i = 0; i < 100; i++) {
    free(last);
    last = malloc(8);
  }
  free(last);
}

void mended_small_or_large(void) {
  char small[16], *p = choice() ? malloc(64) : small;
  if (!p) return;
  p[0] = 0;
  if (p != small) free(p);
}

static void run(int frees) {
  char *p = malloc(8);
  if (frees) free(p);
}

void mended_by_its_caller(void) { run(1); }

void mended_printed_address(void) {
  char *p = malloc(8);
  free(p);
  printf("%p\n", (void *)p);
}

void flawed_switch(void) {
  char *p = malloc(8);
  switch (choice()) {
  case 0:
    free(p);
  case 1:
    free(p); // finds double-free
    break;
  default:
    free(p);
  }
}
