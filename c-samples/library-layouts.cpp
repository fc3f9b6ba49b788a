/* The offsets at which the models of libstdc++ find members and virtual functions. */
#include "support/expect.h"
#include <cstddef>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <thread>

#pragma clang diagnostic ignored "-Winvalid-offsetof"

#define AT(object, offset) (reinterpret_cast<const char *>(&(object)) + (offset))
/* A pointer to a virtual function starts with its offset in the vtable, plus one. */
#define SLOT(method, offset) SAME(AT(table, slot_of(&method)), AT(table, offset))

char table[128];

template <class Method> size_t slot_of(Method method) {
  size_t word;
  std::memcpy(&word, &method, sizeof word);
  return word - 1;
}

struct Buffer : std::stringbuf {
  Buffer() {
    static_assert(offsetof(Buffer, _M_in_beg) == 8 && offsetof(Buffer, _M_in_cur) == 16);
    static_assert(offsetof(Buffer, _M_in_end) == 24 && offsetof(Buffer, _M_out_beg) == 32);
    static_assert(offsetof(Buffer, _M_out_cur) == 40 && offsetof(Buffer, _M_out_end) == 48);
    static_assert(offsetof(Buffer, _M_buf_locale) == 56 && offsetof(Buffer, _M_string) == 72);
    SLOT(Buffer::imbue, 16);
    SLOT(Buffer::setbuf, 24);
    SLOT(Buffer::xsgetn, 64);
    SLOT(Buffer::xsputn, 96);
    SLOT(Buffer::overflow, 104);
  }
};
struct Ios : std::ios {
  Ios() {
    static_assert(offsetof(Ios, _M_ios_locale) == 208 && offsetof(Ios, _M_tie) == 216);
    static_assert(offsetof(Ios, _M_streambuf) == 232 && offsetof(Ios, _M_ctype) == 240);
    static_assert(sizeof(Ios) == 264);
  }
};
struct Letters : std::ctype<char> {
  static void check() {
    static_assert(offsetof(Letters, _M_toupper) == 32 && offsetof(Letters, _M_table) == 48);
  }
};
static_assert(sizeof(std::filesystem::path) == 40 && sizeof(std::filesystem::filesystem_error) == 48);

template <class Stream> void check_stream(size_t buffer, size_t ios) {
  Stream stream;
  SAME(stream.rdbuf(), AT(stream, buffer));
  SAME(static_cast<std::ios *>(&stream), AT(stream, buffer + ios));
}

int main() {
  Buffer buffer;
  check_stream<std::ostringstream>(8, 104);
  check_stream<std::istringstream>(16, 104);
  check_stream<std::stringstream>(24, 104);
  check_stream<std::ofstream>(8, 240);
  check_stream<std::ifstream>(16, 240);
  check_stream<std::fstream>(24, 240);
  std::iostream stream(&buffer);
  SAME(static_cast<std::ostream *>(&stream), AT(stream, 16));
  SAME(static_cast<std::ios *>(&stream), AT(stream, 24));

  SLOT(std::thread::_State::_M_run, 16);
  SLOT(std::error_category::name, 16);
  SLOT(std::error_category::message, 32);
  SLOT(std::error_category::default_error_condition, 40);
  std::system_error error(1, std::generic_category());
  SAME(&error.code(), AT(error, 16));
}
