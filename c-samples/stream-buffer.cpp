/* A stream buffer of the program's own receives the text that is written. */
#include "support/expect.h"
#include <ostream>

char greeting[] = "hello";

struct Spy : std::streambuf {
  std::streamsize xsputn(const char *text, std::streamsize size) override {
    SAME(text, greeting); // unknown
    return size;
  }
};

int main() {
  Spy spy;
  std::ostream stream(&spy);
  stream << greeting;
}
