/* A stream buffer of the program's own has its virtual functions called by the library. */
#include "support/expect.h"
#include <iostream>
#include <sstream>

char greeting[] = "hello", target[4], area[4], source[] = "12 34", other[1];
const void *flushed, *late_flushed, *imbued;

struct Spy : std::streambuf {
  std::streamsize xsputn(const char *text, std::streamsize size) override {
    SAME(text, greeting);
    return size;
  }
  std::streamsize xsgetn(char *text, std::streamsize size) override {
    SAME(text, target);
    return size;
  }
  void imbue(const std::locale &locale) override { imbued = &locale; }
};

struct Window : std::streambuf {
  Window() {
    setp(area, area + sizeof area);
    setg(source, source, source + 3);
  }
  int overflow(int) override {
    SAME(pptr(), area + sizeof area);
    APART(pbase(), other); // apart all
    return EOF;
  }
  int underflow() override {
    SAME(gptr(), source + 3);
    gptr()[-1] = ' ';
    return EOF;
  }
};

struct Lines : std::stringbuf {
  int sync() override {
    flushed = this;
    SAME(pbase(), pptr() - 100);
    return *pbase() != 'x';
  }
};

/* Its stream learns of it without a call to the library. */
struct Late : std::ostream {
  struct Buffer : std::streambuf {
    int sync() override { return late_flushed = this, 0; }
  } buffer;
  Late() : std::ostream(nullptr) {
    set_rdbuf(&buffer);
    clear();
  }
};

int main() {
  Spy spy;
  std::iostream stream(&spy);
  stream << greeting;
  stream.read(target, sizeof target);
  std::locale locale;
  stream.imbue(locale);
  SAME(imbued, &locale);

  Window window;
  int number;
  std::istream(&window) >> number >> number;
  std::ostream(&window) << 1234 << 5;

  Lines lines;
  std::streambuf *before = std::cout.rdbuf(&lines);
  std::cout << std::string(100, 'x') << std::flush;
  SAME(std::cout.rdbuf(before), &lines);
  SAME(flushed, &lines);

  Late late;
  late.flush();
  SAME(late_flushed, &late.buffer);
}
