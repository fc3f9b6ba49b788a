/* Two buttons share one constructor and one dispatcher. Which counter does each one hold? */
#include <stdio.h>

struct button {
  void (*on_click)(int *);
  int *counter;
};

int likes, stock = 10;
int *watched; // points-to watched poly: likes; mono andersen: likes stock

void increment(int *counter) { ++*counter; }
void decrement(int *counter) { --*counter; }

__attribute__((noinline)) void wire(struct button *button, void (*on_click)(int *), int *counter) {
  button->on_click = on_click;
  button->counter = counter;
}

__attribute__((noinline)) void click(struct button *button) {
  button->on_click(button->counter); // callees all: decrement increment
}

int main(void) {
  struct button like, buy;
  wire(&like, increment, &likes);
  wire(&buy, decrement, &stock);
  click(&like);
  click(&buy);
  watched = like.counter;
  printf("%d liked, %d left\n", *watched, stock);
  return !(watched == &likes && likes == 1 && stock == 9);
}
