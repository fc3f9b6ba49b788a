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

char table[128];

/* A pointer to a virtual function starts with its offset in the vtable, plus one. */
template <class Method> char *slot_of(Method method) {
  size_t word;
  std::memcpy(&word, &method, sizeof word);
  return table + (word - 1);
}

struct Buffer : std::stringbuf {
  Buffer() {
    static_assert(offsetof(Buffer, _M_in_beg) == 8 && offsetof(Buffer, _M_in_cur) == 16);
    static_assert(offsetof(Buffer, _M_in_end) == 24 && offsetof(Buffer, _M_out_beg) == 32);
    static_assert(offsetof(Buffer, _M_out_cur) == 40 && offsetof(Buffer, _M_out_end) == 48);
    static_assert(offsetof(Buffer, _M_buf_locale) == 56 && offsetof(Buffer, _M_string) == 72);
    SAME(slot_of(&Buffer::imbue), table + 16);
    SAME(slot_of(&Buffer::setbuf), table + 24);
    SAME(slot_of(&Buffer::xsgetn), table + 64);
    SAME(slot_of(&Buffer::xsputn), table + 96);
    SAME(slot_of(&Buffer::overflow), table + 104);
  }
};
struct File : std::filebuf {
  File() {
    std::ofstream("layouts.txt") << "text";
    open("layouts.txt", std::ios::in);
    sbumpc();
    sputbackc('y');
    SAME(gptr(), &_M_pback);
    std::remove("layouts.txt");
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
  File file;
  check_stream<std::ostringstream>(8, 104);
  check_stream<std::istringstream>(16, 104);
  check_stream<std::stringstream>(24, 104);
  check_stream<std::ofstream>(8, 240);
  check_stream<std::ifstream>(16, 240);
  check_stream<std::fstream>(24, 240);
  std::iostream stream(&buffer);
  SAME(static_cast<std::ostream *>(&stream), AT(stream, 16));
  SAME(static_cast<std::ios *>(&stream), AT(stream, 24));

  SAME(slot_of(&std::thread::_State::_M_run), table + 16);
  SAME(slot_of(&std::error_category::name), table + 16);
  SAME(slot_of(&std::error_category::message), table + 32);
  SAME(slot_of(&std::error_category::default_error_condition), table + 40);
  std::system_error error(1, std::generic_category());
  SAME(&error.code(), AT(error, 16));
}
