/* Code that the analysis cannot see keeps, returns, writes and calls what it is given. */
#include "support/expect.h"

struct listener { void (*notify)(int *); int *data; };

void remember(struct listener *listener);
void notify_all(void);
void fetch(int **out);

int given, never_given;

static void notify(int *data) { SAME(data, &given); } // unknown
OPAQUE int *private_address(void) { return &never_given; }

int main(void) {
  static struct listener listener = {notify, &given};
  remember(&listener);
  notify_all();
  int *fetched;
  fetch(&fetched);
  SAME(fetched, &given); // unknown
  SAME(private_address(), &never_given); // targets all: never_given
}
