/* Addresses kept in the standard containers, smart pointers and closures. */
#include "support/expect.h"
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <unordered_map>
#include <vector>

int in_vector, in_list, in_map, in_table, in_shared, in_closure;

OPAQUE int *call(const std::function<int *()> &function) { return function(); }

int main() {
  std::vector<int *> vector;
  for (int i = 0; i < 9; i++) vector.push_back(&in_vector);
  SAME(vector[0], &in_vector);

  std::list<int *> list, spliced{&in_list};
  list.splice(list.end(), spliced);
  list.reverse();
  SAME(list.front(), &in_list);

  std::map<int, int *> map;
  for (int i = 0; i < 9; i++) map[i] = &in_map;
  map.erase(3);
  SAME(std::next(map.begin(), 4)->second, &in_map);

  std::unordered_map<int, int *> table;
  for (int i = 0; i < 40; i++) table[i] = &in_table;
  SAME(table.at(7), &in_table);

  auto shared = std::make_shared<int *>(&in_shared);
  SAME(*std::shared_ptr<int *>(shared), &in_shared);

  int *captured = &in_closure;
  SAME(call([captured] { return captured; }), &in_closure);

  APART(vector[0], list.front()); // apart poly andersen
}
