// Makes the mutant numbered $MUTANT live, and logs which mutants are reached, and with what blocks,
// to $MUTANT_LOG.PID. The program calls what these functions return in place of its release.
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { BLOCKS_LOGGED = 100 };

static int live = -1;
static char prefix[4000];
static int logged[MUTANTS];

// Programs overwrite their environment.
__attribute__((constructor)) static void start(void) {
  live = atoi(getenv("MUTANT"));
  snprintf(prefix, sizeof prefix, "%s", getenv("MUTANT_LOG"));
}

static void nothing(void) {}

static int is_live(int mutant, void *block) {
  if (block && logged[mutant] < (mutant == live ? BLOCKS_LOGGED : 1)) {
    int saved = errno;
    char path[4096];
    logged[mutant]++;
    snprintf(path, sizeof path, "%s.%d", prefix, getpid());
    int file = open(path, O_WRONLY | O_CREAT | O_APPEND, 0600);
    dprintf(file, "%d %p\n", mutant, block);
    close(file);
    errno = saved;
  }
  return mutant == live;
}

void *mutant_adds(int mutant, void *block, void *release) {
  return is_live(mutant, block) ? release : (void *)nothing;
}

void *mutant_drops(int mutant, void *block, void *release) {
  return is_live(mutant, block) ? (void *)nothing : release;
}
