/* A std::string is a buffer of bytes, and those may be an address. */
#include "support/expect.h"
#include <cstring>
#include <string>

int a, b, c, d, e, fallback;

OPAQUE void encode(std::string &record, const void *bytes, size_t size) {
  record.append(static_cast<const char *>(bytes), size);
}
OPAQUE int *decode(const std::string &record, size_t at) {
  int *found = &fallback;
  if (record.size() >= at + sizeof found) std::memcpy(&found, record.data() + at, sizeof found);
  return found;
}

int main() {
  int *first = &a, *second = &b, *third = &c, *fourth = &d, *fifth = &e;
  std::string appended = "header";
  encode(appended, &first, sizeof first);
  appended.append(100, ' ');
  SAME(decode(appended, 6), &a);

  std::string made(reinterpret_cast<char *>(&second), sizeof second), assigned;
  assigned = made;
  SAME(decode(("x" + assigned).substr(1), 0), &b);

  std::string pushed;
  for (size_t i = 0; i < sizeof third; i++) pushed.push_back(reinterpret_cast<char *>(&third)[i]);
  std::string moved = std::move(pushed);
  SAME(decode(moved, 0), &c);

  std::string inserted = "ab";
  int *copied = &fallback;
  inserted.insert(1, reinterpret_cast<char *>(&fourth), sizeof fourth);
  inserted.copy(reinterpret_cast<char *>(&copied), sizeof copied, 1);
  SAME(copied, &d);

  std::string filled(sizeof fifth, 0);
  std::memcpy(&filled[0], &fifth, sizeof fifth);
  filled.reserve(200);
  SAME(decode(filled, 0), &e);

  std::string text = "some", more = "more";
  text += more;
  APART(text.data(), &a); // apart andersen
}
