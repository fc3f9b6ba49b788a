/* The offsets that libcxx.models uses. Compile with -stdlib=libc++ -fno-access-control. */
#include <cstddef>
#include <fstream>
#include <future>
#include <sstream>

#pragma clang diagnostic ignored "-Winvalid-offsetof"

#define AT(type, member, offset) static_assert(offsetof(type, member) == offset)

AT(std::string::__long, __data_, 16);
AT(std::string::__short, __data_, 1);
AT(std::streambuf, __loc_, 8);
AT(std::streambuf, __binp_, 16);
AT(std::streambuf, __ninp_, 24);
AT(std::streambuf, __nout_, 48);
AT(std::streambuf, __eout_, 56);
AT(std::stringbuf, __str_, 64);
AT(std::stringbuf, __hm_, 88);
AT(std::filebuf, __extbuf_min_, 88);
AT(std::filebuf, __file_, 120);
AT(std::ios_base, __rdbuf_, 40);
AT(std::ios_base, __loc_, 48);
AT(std::ios, __tie_, 136);
AT(std::ctype<char>, __tab_, 16);
AT(std::system_error, __ec_, 16);
AT(std::future_error, __ec_, 16);
AT(std::error_code, __cat_, 8);
AT(std::__assoc_sub_state, __exception_, 16);
