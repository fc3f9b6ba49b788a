/* Declarations for the programs that `idioms.rs` generates. */
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define OPAQUE __attribute__((noinline, weak))

struct base { int tag; int *first; };
struct left { int tag; int *first; int *second; char name[12]; int *after; };
struct right { int tag; int *first; long count; struct base inner; };
struct pair { int *a, *b; };
struct lead { int *first; short count; int *last; };
struct outer { struct base base; int *many[3]; union { int *p; uintptr_t n; struct pair pair; } u; };
struct tailed { long id; struct pair last; char tail[]; };
struct box { int *only; };
struct boxed { long id; struct box box; };
struct hook { long id; void (*run)(int *, int); };

/* Every pointer that goes through this may be any other that does. */
void *volatile passed;
OPAQUE void *mixed(void *p) { passed = p; return passed; }

/* Keeps the optimizer from relying on the rules that these programs break. */
OPAQUE void barrier(void *p) {}

struct methods { long id; void *(*get)(size_t); };
OPAQUE void *get_zeroed(size_t size) { return calloc(1, size); }
struct methods methods = {1, get_zeroed};
OPAQUE void *by_table(size_t size) { return methods.get(size); }

struct header { size_t size; const char *kind; };
OPAQUE void *with_header(size_t size) {
  struct header *header = calloc(1, sizeof *header + size);
  header->size = size;
  header->kind = "block";
  return header + 1;
}

struct arena { char *next, *end; } arena;
OPAQUE void *from_arena(size_t size) {
  if ((size_t)(arena.end - arena.next) < size) {
    arena.next = calloc(1, 1024);
    arena.end = arena.next + 1024;
  }
  void *block = arena.next;
  arena.next += (size + 7) & ~(size_t)7;
  return block;
}

struct slot { struct slot *next; } *spare;
OPAQUE void *from_list(size_t size) {
  struct slot *slot = spare;
  if (!slot || size > 128) return calloc(1, 128);
  spare = slot->next;
  return slot;
}
OPAQUE void to_list(void *block) {
  struct slot *slot = block;
  slot->next = spare;
  spare = slot;
}

OPAQUE void copy_bytes(void *to, const void *from, size_t size) {
  for (size_t i = 0; i < size; i++) ((volatile char *)to)[i] = ((const char *)from)[i];
}
struct parcel { size_t size; char body[64]; int *after; } mail;
OPAQUE void pack(struct parcel *parcel, const void *from, size_t size) {
  parcel->size = size;
  for (size_t i = 0; i < size; i++) parcel->body[i] = ((const volatile char *)from)[i];
}
OPAQUE void unpack(void *to, const struct parcel *parcel) {
  for (size_t i = 0; i < parcel->size; i++) ((volatile char *)to)[i] = parcel->body[i];
}
OPAQUE void set(int **place, int *value) { *place = value; }
OPAQUE void fill(struct box *box, int *value) { box->only = value; }
OPAQUE int *get(int **place) { return *place; }
OPAQUE int *first_of(struct base *base) { return base->first; }
OPAQUE int *at_offset(void *record, size_t offset) { return *(int **)((char *)record + offset); }
OPAQUE void put_at(void *record, size_t offset, int *value) {
  *(int **)((char *)record + offset) = value;
}
OPAQUE struct right *around(struct base *inner) {
  return (struct right *)((char *)inner - offsetof(struct right, inner));
}
OPAQUE void lower(char *text) { for (; *text; text++) *text |= 0x20; }
OPAQUE void *same(void *p) { return p; }
void *(*volatile find)(void *) = same;
OPAQUE void takes_fewer(int *p) { *p += 1; }
OPAQUE void takes_both(int *p, int n) { *p += n; }
volatile int one = 1;
