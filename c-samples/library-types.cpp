/* What the C++ runtime returns may be its own: a default handler or a type. */
#include "support/expect.h"
#include <cxxabi.h>
#include <exception>
#include <stdexcept>
#include <typeinfo>
#include <vector>

struct Mine {};
OPAQUE void mine() {}
OPAQUE const std::type_info &pass(const std::type_info &type) { return type; }
OPAQUE void overrun() { std::vector<int>().at(1); }

int main() {
  SAME(std::set_terminate(mine), __gnu_cxx::__verbose_terminate_handler);
  SAME(std::get_terminate(), mine);

  auto &pointer = static_cast<const abi::__pbase_type_info &>(pass(typeid(int *)));
  SAME(pointer.__pointee, &typeid(int));
  SAME(&typeid(pass(typeid(Mine))), &typeid(pass(typeid(Mine))));
  try {
    overrun();
  } catch (const std::exception &error) {
    SAME(&typeid(error), &typeid(std::out_of_range));
  }
  try {
    throw Mine();
  } catch (...) {
    SAME(abi::__cxa_current_exception_type(), &typeid(Mine));
  }
}
