/* String and file streams keep their buffers, and let nothing escape. */
#include "support/expect.h"
#include <fstream>
#include <iomanip>
#include <iostream>
#include <iterator>
#include <memory>
#include <sstream>

int a, b;
char lent[64];

struct Peek : std::streambuf {
  static const char *next(std::streambuf *buffer) { return (buffer->*&Peek::gptr)(); }
  static const char *start(std::streambuf *buffer) { return (buffer->*&Peek::pbase)(); }
};
struct Log : std::ofstream {
  explicit Log(const char *name) : std::ofstream(name) {}
};
struct Record {
  std::string name;
  int *value;
};

/* Equal to the address, but known to the analysis only as a place in the object. */
OPAQUE const char *within(const void *object, size_t size, const char *address) {
  const char *start = static_cast<const char *>(object);
  for (size_t at = 0; at < size; at++)
    if (std::less_equal<>()(address, start + at)) return start + at;
  return nullptr;
}
OPAQUE std::streambuf *buffer_of(std::ios &stream) { return stream.rdbuf(); }
OPAQUE std::istringstream reopen(std::istringstream &stream) { return std::move(stream); }
OPAQUE int *print(std::ostream &stream, const Record &record) {
  stream << std::setw(8) << record.name << ' ' << std::hex << *record.value << std::endl;
  return record.value;
}

int main() {
  Record record{"first", &a};
  std::ostringstream brief;
  SAME(print(brief, record), &a);
  APART(print(std::cerr, record), &b); // apart andersen
  SAME(buffer_of(brief), brief.rdbuf());
  SAME(Peek::start(brief.rdbuf()), within(&brief, sizeof brief, Peek::start(brief.rdbuf())));

  std::stringstream both;
  both << std::string(100, 'x') << " 7";
  both.peek();
  SAME(Peek::next(both.rdbuf()), Peek::start(both.rdbuf()));
  std::string word;
  long number;
  both >> word >> number;
  SAME(word.data(), &word[0]);

  std::istringstream first(word);
  const char *text = Peek::next(first.rdbuf());
  std::istringstream second = reopen(first);
  SAME(Peek::next(second.rdbuf()), text);
  std::string copied(std::istreambuf_iterator<char>(second), {});

  std::unique_ptr<std::ostream> log(new Log("streams.txt"));
  std::time_t now = 0;
  *log << copied << std::put_time(std::gmtime(&now), "%Y") << std::endl;
  SAME(buffer_of(*log), static_cast<Log &>(*log).rdbuf());
  std::streambuf &buffer = *buffer_of(*log);
  SAME(&typeid(buffer), &typeid(std::filebuf));
  log.reset();

  std::ifstream file;
  file.rdbuf()->pubsetbuf(lent, sizeof lent);
  file.open("streams.txt");
  file.peek();
  SAME(Peek::next(file.rdbuf()), lent);
  std::getline(file, word);
  file.tie(&brief);
  SAME(file.tie(), &brief);
  SAME(std::cin.tie(), &std::cout);

  std::fstream again("streams.txt");
  both << again.rdbuf();
  std::remove("streams.txt");

  auto &letters = std::use_facet<std::ctype<char>>(both.getloc());
  SAME(&letters, &std::use_facet<std::ctype<char>>(std::locale::classic()));
  SAME(letters.table(), std::ctype<char>::classic_table());
  SAME(letters.toupper(lent, lent + 2), lent + 2);
  try {
    file.exceptions(std::ios::failbit);
    file >> number;
  } catch (const std::ios::failure &failure) {
    SAME(&failure.code().category(), &std::iostream_category());
  }
}
