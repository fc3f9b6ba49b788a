/* Handlers run, are handed back as the old action, and receive queued values. */
#include "support/expect.h"
#include <signal.h>
#include <unistd.h>

int plain, queued;
int *volatile from_plain, *volatile from_queue;

static void on_plain(int number) { from_plain = &plain; }
static void on_queued(int number, siginfo_t *info, void *context) {
  from_queue = info->si_value.sival_ptr;
}

int main(void) {
  signal(SIGUSR1, on_plain);
  raise(SIGUSR1);
  SAME(from_plain, &plain); // targets all: plain
  SAME(signal(SIGUSR1, SIG_DFL), on_plain);

  struct sigaction action = {.sa_sigaction = on_queued, .sa_flags = SA_SIGINFO}, old;
  sigaction(SIGUSR2, &action, 0);
  sigqueue(getpid(), SIGUSR2, (union sigval){.sival_ptr = &queued});
  SAME(from_queue, &queued);
  sigaction(SIGUSR2, 0, &old);
  SAME(old.sa_sigaction, on_queued);
}
