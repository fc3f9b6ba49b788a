/* A stream's text lies in memory from the program's own operator new. */
#include "support/expect.h"
#include <sstream>

alignas(16) char arena[4096];
size_t used;

OPAQUE void *operator new(size_t size) {
  void *block = arena + used;
  used += (size + 15) & ~size_t{15};
  return block;
}
OPAQUE void operator delete(void *) noexcept {}
OPAQUE void operator delete(void *, size_t) noexcept {}

struct Text : std::stringbuf {
  using std::stringbuf::pbase;
};

int main() {
  Text text;
  std::ostream(&text) << "thirty characters of some text";
  SAME(text.pbase(), arena);
}
