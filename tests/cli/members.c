/* Each line says what it writes: a name is certain, and one after `~` is possible. With -DCROWD,
 * every pointer has too many targets for objects and offsets to tell members apart. */
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct link { struct link *next; };
typedef struct session {
  int state, tries;
  char name[8];
  long bytes;
  struct link link;
  unsigned is_open : 1, is_admin : 1;
  union { int code; float ratio; } last;
} Session;
struct other { int first, second; char text[8]; long total; };
struct job { void *context; int *counter; char *cursor; };

int verbosity;
static struct job job;

#ifdef CROWD
static void *volatile crowd[16];
static void *any(void *p) { crowd[0] = p; return crowd[getpid() < 0]; }
#define FILL(n) crowd[n] = malloc(64);
static void fill(void) { FILL(1) FILL(2) FILL(3) FILL(4) FILL(5) FILL(6) FILL(7) FILL(8) FILL(9) }
#else
#define any(p) (p)
#define fill()
#endif

static void set(int *to) { *to = 1; }             /* ~tries ~verbosity */
static void count(void) { ++*job.counter; }       /* ~state */
static void wipe(void *p, size_t size) { memset(p, 0, size); } /* ~state ~tries ~name ~bytes ~is_open ~last.code */
static void reset(void) { memset(job.context, 0, 8); }         /* ~state ~tries */
void never(Session *s) { s->state = 9; }          /* state */
static void rename_to(char *to, const char *from) { while ((*to++ = *from++)) {} } /* ~name */
static void zero(char *p, size_t size) { while (size--) *p++ = 0; } /* ~state ~tries ~name ~bytes ~is_open ~last.code */

static void unrelated(struct other *o) {
  o->first = o->second = 1;
  o->total = 2;
  strcpy(o->text, "other");
  memset(o, 0, sizeof *o);
}

int main(int argc, char **argv) {
  fill();
  Session *s = any(malloc(sizeof *s)), *copy = any(malloc(sizeof *copy));
  unrelated(any(malloc(sizeof(struct other))));
  wipe(s, sizeof *s + argc - 1);
  s->state = 1;                                   /* state */
  s->tries++;                                     /* tries */
  s->name[argc] = 'x';                            /* name */
  strcpy(s->name, "me");                          /* name */
  rename_to(s->name, "you");
  set(&s->tries);
  set(&verbosity);
  verbosity = 2;                                  /* verbosity */
  job.counter = &s->state;
  count();
  job.context = s;
  reset();
  s->is_open = 1;                                 /* is_open */
  s->is_admin = 0;                                /* ~is_open */
  s->last.ratio = 0.5;                            /* ~last.code */
  s->last.code = 4;                               /* last.code */
  struct link *link = &s->link;
  ((Session *)((char *)link - offsetof(Session, link)))->bytes = 5; /* bytes */
  sscanf("7", "%ld", &s->bytes);                  /* ~bytes */
  *copy = *s;                                     /* ~state ~tries ~name ~bytes ~is_open ~last.code */
  zero((char *)copy, sizeof *copy);
  if (argc > 9) read(0, s, sizeof(int));          /* ~state */
  return s->state + copy->tries + copy->name[0] + copy->bytes + copy->is_open + verbosity < 0;
}
