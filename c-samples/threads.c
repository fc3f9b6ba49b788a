/* Addresses cross threads through arguments, results, keys, thread-locals and atomics. */
#include "support/expect.h"
#include <pthread.h>
#include <stdatomic.h>

int argument, early, specific, local, swapped, compared, prepared;
int *once_result;
_Thread_local int *own;
int *_Atomic cell;
pthread_key_t key;

static void destroy(void *value) { SAME(value, &specific); }
static void prepare(void) { once_result = &prepared; }
static void *echo(void *given) {
  pthread_setspecific(key, &specific);
  SAME(pthread_getspecific(key), &specific); // targets all: specific
  atomic_exchange(&cell, &swapped);
  return given;
}
static void *leave(void *unused) { pthread_exit(&early); }
OPAQUE void *run(void *(*start)(void *), void *given) {
  pthread_t thread;
  void *result;
  pthread_create(&thread, 0, start, given);
  pthread_join(thread, &result);
  return result;
}
OPAQUE void set_own(void) { own = &local; }

int main(void) {
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, prepare);
  SAME(once_result, &prepared); // targets all: prepared

  pthread_key_create(&key, destroy);
  SAME(run(echo, &argument), &argument);
  SAME(run(leave, 0), &early);

  set_own();
  SAME(own, &local); // targets all: local

  int *expected = 0;
  atomic_compare_exchange_strong(&cell, &expected, &compared);
  SAME(expected, &swapped);
  atomic_compare_exchange_strong(&cell, &expected, &compared);
  SAME(atomic_load(&cell), &compared);
}
