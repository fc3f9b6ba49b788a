/* Thrown objects and pointers, caught by base, rethrown, kept, and thrown by the library. */
#include "support/expect.h"
#include <exception>
#include <stdexcept>
#include <vector>

int payload, pointed, postponed;

struct Tag { long number = 0; };
struct Detail { int *where; };
struct Failure : Tag, Detail {
  explicit Failure(int *where) : Detail{where} {}
  OPAQUE ~Failure() { SAME(where, &payload); }
};

OPAQUE void fail() { throw Failure(&payload); }
OPAQUE void pass_on() {
  try { fail(); } catch (...) { throw; }
}
OPAQUE void throw_pointer() { throw &pointed; }
OPAQUE const char *message(const std::exception &error) { return error.what(); }

int main() {
  try { pass_on(); } catch (const Detail &detail) { SAME(detail.where, &payload); }
  try { throw_pointer(); } catch (int *thrown) { SAME(thrown, &pointed); }

  std::exception_ptr kept = std::make_exception_ptr(Detail{&postponed});
  try { std::rethrow_exception(kept); } catch (Detail copy) { SAME(copy.where, &postponed); }

  try {
    throw std::runtime_error("own");
  } catch (const std::exception &error) {
    SAME(message(error), error.what());
  }
  try {
    return std::vector<int>().at(1);
  } catch (const std::exception &error) {
    SAME(message(error), error.what());
  }
}
