/* An address may pass through a stream as bytes. */
#include "support/expect.h"
#include <cstring>
#include <fstream>
#include <sstream>

int a, b, c, d, e, fallback;

struct Memory : std::streambuf {
  Memory(char *start, size_t size) { setg(start, start, start + size); }
};

OPAQUE void save(std::ostream &stream, int *address) {
  stream.write(reinterpret_cast<char *>(&address), sizeof address);
}
OPAQUE int *load(std::istream &&stream) {
  int *address = &fallback;
  stream.read(reinterpret_cast<char *>(&address), sizeof address);
  return address;
}

int main() {
  std::ofstream file("addresses.bin");
  save(file, &a);
  file.close();
  SAME(load(std::ifstream("addresses.bin")), &a);
  std::remove("addresses.bin");

  std::ostringstream record;
  save(record, &b);
  int *found = &fallback;
  std::memcpy(&found, record.str().data(), sizeof found);
  SAME(found, &b);

  int *third = &c, *fourth = &d;
  SAME(load(std::istringstream(std::string(reinterpret_cast<char *>(&third), sizeof third))), &c);
  Memory memory(reinterpret_cast<char *>(&fourth), sizeof fourth);
  SAME(load(std::istream(&memory)), &d);

  int *fifth = &e, *gathered = &fallback;
  std::stringstream bytes;
  for (size_t i = 0; i < sizeof fifth; i++) bytes.put(reinterpret_cast<char *>(&fifth)[i]);
  for (size_t i = 0; i < sizeof fifth; i++) reinterpret_cast<char *>(&gathered)[i] = bytes.get();
  SAME(gathered, &e);
}
