/* Virtual calls with single, multiple and virtual inheritance; casts; member pointers. */
#include "support/expect.h"

int round_id, square_id, stored, base_value, left_value, right_value, singleton_value;

struct Shape {
  virtual int *id() = 0;
  virtual ~Shape() = default;
};
struct Circle : Shape { int *id() override { return &round_id; } };
struct Square : Shape { int *id() override { return &square_id; } };
OPAQUE Shape *make_circle() { return new Circle; }
OPAQUE Shape *make_square() { return new Square; }

struct Reader { virtual int *read() { return nullptr; } };
struct Writer { virtual void write(int *) {} };
struct Pipe : Reader, Writer {
  int *held = nullptr;
  int *read() override { return held; }
  void write(int *value) override { held = value; }
};
OPAQUE void send(Writer &writer) { writer.write(&stored); }
OPAQUE Reader *other_end(Writer *writer) { return dynamic_cast<Reader *>(writer); }

struct Root {
  int *value = &base_value;
  virtual int *get() { return nullptr; }
};
struct Upper : virtual Root { long upper = 1; };
struct Lower : virtual Root { int *get() override { return value; } };
struct Diamond : Upper, Lower {};
OPAQUE int *through(Upper &upper) { return upper.get(); }

struct Sides {
  int *left = &left_value, *right = &right_value;
  int *get_left() { return left; }
  virtual int *get_right() { return right; }
};
OPAQUE int *member(Sides &sides, int *Sides::*which) { return sides.*which; }
OPAQUE int *invoke(Sides &sides, int *(Sides::*which)()) { return (sides.*which)(); }

struct Singleton {
  int *value;
  OPAQUE Singleton() : value(&singleton_value) {}
  OPAQUE ~Singleton() { SAME(value, &singleton_value); }
};

int main() {
  Shape *circle = make_circle(), *square = make_square();
  SAME(circle->id(), &round_id);
  SAME(square->id(), &square_id);
  APART(new int, new int[2]); // apart all
  delete circle;

  Pipe pipe;
  send(pipe);
  SAME(other_end(&pipe)->read(), &stored);

  Diamond diamond;
  SAME(through(diamond), &base_value);

  Sides sides;
  SAME(member(sides, &Sides::right), &right_value);
  SAME(invoke(sides, &Sides::get_left), &left_value);
  SAME(invoke(sides, &Sides::get_right), &right_value);

  static Singleton singleton;
}
