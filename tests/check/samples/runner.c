// Runs each case of a sample with every combination of the first results of `choice`.
#include <sys/wait.h>
#include <unistd.h>

#define CHOICES 4
#define TRY(name) try_case(#name, name);

static unsigned choices_left;

int choice(void) {
  int next = choices_left & 1;
  choices_left >>= 1;
  return next;
}

size_t risky_size(void) { return choice() ? (size_t)1 << 60 : 64; }

static void try_case(const char *name, void (*run)(void)) {
  fprintf(stderr, "trying %s\n", name);
  for (unsigned choices = 0; choices < 1 << CHOICES; choices++) {
    if (fork() == 0) {
      choices_left = choices;
      run();
      exit(0);
    }
    int status;
    wait(&status);
    if (status != 0) return;
  }
}

int main(void) { CASES }
