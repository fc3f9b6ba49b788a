/* Strings keep their text inside or on the heap; streams hand it to their buffers. */
#include "support/expect.h"
#include <iomanip>
#include <iostream>
#include <string>

OPAQUE const char *text_of(const std::string &string) { return string.c_str(); }
OPAQUE void move_into(std::string &to, std::string &from) { to = std::move(from); }
OPAQUE std::ostream &mark(std::ostream &stream) {
  SAME(&stream, &std::cout);
  return stream;
}

int main() {
  std::string brief = "abc", lengthy(100, 'x'), moved;
  SAME(text_of(brief), &brief[0]);
  brief += lengthy;
  SAME(text_of(brief), &*brief.begin());

  const char *before = text_of(lengthy);
  move_into(moved, lengthy);
  SAME(text_of(moved), before);

  std::cout << std::setw(4) << 1 << ' ' << brief.substr(1, 2) << mark << std::endl;
  SAME(&(std::cout << "done"), &std::cout);
}
