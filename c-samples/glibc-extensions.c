/* Obstacks, argp, contexts, file trees and the reentrant lookups of glibc. */
#include "support/expect.h"
#define _GNU_SOURCE
#include <argp.h>
#include <argz.h>
#include <fts.h>
#include <mntent.h>
#include <obstack.h>
#include <pwd.h>
#include <regex.h>
#include <search.h>
#include <stdlib.h>
#include <ucontext.h>

#define obstack_chunk_alloc allocate
#define obstack_chunk_free free

int item, arena, settings, child_settings, passed, mark, value;
char name[] = "name", option[] = "-xtext", key[] = "key", stack[1 << 16];
void *last_chunk, *freed_chunk;

static void *allocate(long size) { return malloc(size); }
static void *take_chunk(void *given, long size) {
  SAME(given, &arena); // targets all: arena
  return last_chunk = malloc(size);
}
static void drop_chunk(void *given, void *chunk) { freed_chunk = chunk; }

static void use_obstacks(void) {
  struct obstack plain, special;
  obstack_init(&plain);
  obstack_ptr_grow(&plain, &item);
  obstack_blank(&plain, 100000);
  void **grown = obstack_finish(&plain);
  SAME(grown[0], &item);

  obstack_specify_allocation_with_arg(&special, 0, 0, take_chunk, drop_chunk, &arena);
  char *text = obstack_copy0(&special, "text", 4);
  SAME(text, (char *)last_chunk + 16);
  obstack_free(&special, NULL);
  SAME(freed_chunk, last_chunk);
}

static error_t parse_child(int key, char *argument, struct argp_state *state) {
  if (key != 'x') return ARGP_ERR_UNKNOWN;
  SAME(state->input, &child_settings);
  SAME(argument, option + 2);
  return 0;
}
static error_t parse(int key, char *argument, struct argp_state *state) {
  if (key != ARGP_KEY_INIT) return ARGP_ERR_UNKNOWN;
  SAME(state->input, &settings);
  state->child_inputs[0] = &child_settings;
  return 0;
}
static const struct argp_option options[] = {{"extra", 'x', "TEXT"}, {0}};
static const struct argp child = {options, parse_child};
static const struct argp_child children[] = {{&child}, {0}};
static const struct argp parser = {0, parse, 0, 0, children};

static void coroutine(int *given) { SAME(given, &passed); } // targets all: passed

static void use_contexts(void) {
  ucontext_t here, there;
  getcontext(&there);
  there.uc_stack.ss_sp = stack, there.uc_stack.ss_size = sizeof stack, there.uc_link = &here;
  makecontext(&there, (void (*)(void))coroutine, 1, &passed);
  swapcontext(&here, &there);
}

static void walk_files(void) {
  char *roots[] = {".", 0};
  FTS *tree = fts_open(roots, FTS_PHYSICAL | FTS_NOCHDIR, 0);
  FTSENT *root = fts_read(tree);
  root->fts_pointer = &mark;
  FTSENT *entry = fts_read(tree);
  SAME(entry->fts_parent->fts_pointer, &mark);
  SAME(entry->fts_accpath, entry->fts_path);
  fts_close(tree);
}

int main(void) {
  use_obstacks();
  char *arguments[] = {name, option, 0};
  argp_parse(&parser, 2, arguments, 0, 0, &settings);
  use_contexts();
  walk_files();

  hcreate(8);
  hsearch((ENTRY){key, &value}, ENTER);
  SAME(hsearch((ENTRY){key}, FIND)->data, &value);

  char *vector = 0;
  size_t length = 0;
  argz_add(&vector, &length, "one");
  SAME(argz_next(vector, length, 0), vector);

  static struct re_pattern_buffer pattern;
  static struct re_registers registers;
  re_compile_pattern("b", 1, &pattern);
  if (re_search(&pattern, "abc", 3, 0, 3, &registers) != 1) return 1;
  APART(registers.start, registers.end); // apart all

  FILE *table = tmpfile();
  fputs("disk / ext4 rw 0 0\nuser:x:1:1::/:/bin/sh\n", table);
  rewind(table);
  char mount_buffer[256], user_buffer[256];
  struct mntent mount;
  SAME(getmntent_r(table, &mount, mount_buffer, sizeof mount_buffer)->mnt_fsname, mount_buffer);
  struct passwd user, *found;
  if (fgetpwent_r(table, &user, user_buffer, sizeof user_buffer, &found)) return 1;
  SAME(found->pw_name, user_buffer);
}
