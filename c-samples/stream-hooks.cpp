/* A stream escapes to the facets and callbacks that a program gives it. An address that is
 * printed can be read back. */
#include "support/expect.h"
#include <locale>
#include <sstream>

int a, b;
const void *formatted, *erased;

struct Digits : std::num_put<char> {
  iter_type do_put(iter_type out, std::ios_base &stream, char, long) const override {
    formatted = &stream;
    return out;
  }
};
OPAQUE void on_event(std::ios_base::event, std::ios_base &stream, int) { erased = &stream; }

int main() {
  std::locale::global(std::locale(std::locale(), new Digits));
  std::ostringstream stream, other;
  stream << 1L;
  SAME(formatted, static_cast<std::ios_base *>(&stream)); // unknown

  other.pword(0) = &a;
  other.register_callback(on_event, 0);
  stream.copyfmt(other);
  SAME(stream.pword(0), &a); // unknown
  SAME(erased, static_cast<std::ios_base *>(&stream)); // unknown

  std::stringstream text;
  void *parsed = &a;
  text << &b;
  text >> parsed;
  SAME(parsed, &b); // unknown
}
