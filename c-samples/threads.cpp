/* The library runs a thread's function, and carries results and exceptions out of it. */
#include "support/expect.h"
#include <condition_variable>
#include <future>
#include <thread>

int a, b, c, d, other;
int *from_thread, *from_once;
const void *destroyed;

struct Witness {
  int *address;
  ~Witness() { destroyed = address; }
};

int main() {
  std::mutex mutex;
  std::condition_variable changed;
  std::thread thread([&](int *address) {
    std::lock_guard<std::mutex> lock(mutex);
    from_thread = address;
    changed.notify_one();
  }, &a);
  std::unique_lock<std::mutex> lock(mutex);
  changed.wait(lock, [] { return from_thread; });
  thread.join();
  SAME(from_thread, &a);
  APART(from_thread, &other); // apart all

  std::thread([witness = std::unique_ptr<Witness>(new Witness{&d})] {}).join();
  SAME(destroyed, &d);

  std::once_flag once;
  std::call_once(once, [](int *address) { from_once = address; }, &b);
  SAME(from_once, &b);

  SAME(std::async(std::launch::async, [] { return &c; }).get(), &c);
  try {
    std::async(std::launch::async, [] { throw &d; }).get();
  } catch (int *thrown) {
    SAME(thrown, &d);
  }
  std::future<int> broken = std::promise<int>().get_future();
  try {
    broken.get();
  } catch (const std::future_error &error) {
    SAME(&error.code().category(), &std::future_category());
  }
}
