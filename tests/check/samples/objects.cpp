// new and delete, virtual calls, smart pointers, containers and exceptions.
#include "sample.h"
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <unordered_map>
#include <vector>

struct Action {
  virtual void run(int *) = 0;
  virtual ~Action() {}
};
struct Keep : Action { void run(int *) override {} };
struct Drop : Action { void run(int *p) override { delete p; } };

struct Shallow {
  char *text = new char[8];
  ~Shallow() { delete[] text; }
};
struct Forgetful { char *text = new char[8]; };
struct Link { std::shared_ptr<Link> other; };

static int last_of(std::vector<int *> items) { return *items[2]; } // finds use-after-free
static void drop_last(std::list<int *> items) { delete items.back(); }
static void drop_third(std::map<int, int *> items) { delete items[2]; }
static void may_throw() { if (choice()) throw 1; }

extern "C" {
void flawed_virtual() {
  int *p = new int;
  Action *action = new Drop;
  action->run(p);
  delete action;
  delete p; // finds double-free
}

void mended_virtual() {
  int *p = new int;
  Keep keep;
  Action &action = keep;
  action.run(p);
  delete p;
}

void flawed_copy() { Shallow a, b = a; } // finds double-free
void flawed_destructor() {
  delete new Forgetful; // finds leak
}

void flawed_reset() {
  auto owner = std::make_unique<int>(1);
  int *raw = owner.get();
  owner.reset();
  printf("%d\n", *raw); // finds use-after-free
}

void flawed_release() {
  std::unique_ptr<int> owner(new int(1));
  printf("%d\n", *owner.release()); // finds leak
}

void flawed_two_owners() {
  int *raw = new int;
  std::unique_ptr<int> owner(raw);
  delete raw;
} // finds double-free

void mended_move() {
  auto first = std::make_unique<int>(1);
  int *raw = first.get();
  auto second = std::move(first);
  first.reset();
  printf("%d\n", *raw);
}

void mended_shared() {
  auto first = std::make_shared<int>(1);
  int *raw = first.get();
  auto second = first;
  first.reset();
  printf("%d\n", *raw);
}

void flawed_shared() {
  int *raw;
  {
    auto first = std::make_shared<int>(1), second = first;
    raw = first.get();
  }
  printf("%d\n", *raw); // finds use-after-free
}

void flawed_circle() {
  auto a = std::make_shared<Link>(), b = std::make_shared<Link>();
  a->other = b;
  b->other = a;
} // finds leak

void flawed_vector() {
  int *p = new int(1);
  std::vector<int *> items;
  for (int i = 0; i < 3; i++) items.insert(items.end(), 1, p);
  delete p;
  printf("%d\n", last_of(items));
}

void flawed_vector_grows() {
  std::vector<int> items{1};
  int &first = items[0];
  items.push_back(2);
  printf("%d\n", first); // finds use-after-free
}

void flawed_vector_leaks() {
  std::vector<int *> items;
  items.push_back(new int);
} // finds leak

void mended_vector() {
  std::vector<int *> items;
  for (int i = 0, count = 30 + choice(); i < count; i++) items.push_back(new int);
  for (int *item : items) delete item;
}

void flawed_list() {
  int *p = new int;
  std::list<int *> items;
  for (int i = 0; i < 3; i++) items.push_back(p);
  drop_last(items);
  delete p; // finds double-free
}

void mended_list() {
  std::list<int *> items;
  items.push_back(new int);
  drop_last(items);
}

void flawed_map() {
  int *p = new int;
  std::map<int, int *> items;
  items[0] = items[1] = items[2] = p;
  drop_third(items);
  delete p; // finds double-free
}

void mended_map() {
  std::map<int, int *> items;
  for (int i = 0; i < 3; i++) items[i] = new int;
  for (auto &item : items) delete item.second;
}

void mended_other_containers() {
  std::map<std::string, int *> named;
  std::unordered_map<int, int *> hashed;
  named["a"] = new int;
  hashed[1] = new int;
  delete named["a"];
  delete hashed[1];
}

void flawed_lambda() {
  int *p = new int(1);
  std::function<int()> read = [p] { return *p; };
  delete p;
  printf("%d\n", read()); // finds use-after-free
}

void flawed_exception() {
  try {
    int *p = new int;
    may_throw();
    delete p;
  } catch (int) {
  } // finds leak
}

void mended_exception() {
  int *p = new int;
  try {
    std::unique_ptr<int> other(new int);
    may_throw();
  } catch (int) {
  }
  delete p;
}
}
