/* libevent hands each callback the argument that it was registered with. */
#include "support/expect.h"
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/event.h> // links event
#include <event2/event_struct.h>

int timer_state, once_state, stream_state, lender;
char message[] = "message";
struct event *own;

static void on_timer(evutil_socket_t socket, short what, void *given) {
  SAME(given, &timer_state); // targets poly andersen: timer_state
}
static void on_once(evutil_socket_t socket, short what, void *given) {
  SAME(given, &once_state); // targets poly andersen: once_state
}
static void on_own(evutil_socket_t socket, short what, void *given) { SAME(given, own); }
static void on_read(struct bufferevent *stream, void *given) {
  SAME(given, &stream_state); // targets all: stream_state
  struct evbuffer *input = bufferevent_get_input(stream);
  SAME(evbuffer_pullup(input, -1), message);
  evbuffer_drain(input, sizeof message);
}
static void on_release(const void *data, size_t length, void *given) {
  SAME(data, message);
  SAME(given, &lender); // targets all: lender
}

int main(void) {
  struct event_base *base = event_base_new();
  struct timeval now = {0};
  struct event timer;
  evtimer_assign(&timer, base, on_timer, &timer_state);
  evtimer_add(&timer, &now);
  SAME(event_get_callback_arg(&timer), &timer_state);
  SAME(event_get_base(&timer), base);
  event_base_once(base, -1, EV_TIMEOUT, on_once, &once_state, &now);
  own = evtimer_new(base, on_own, event_self_cbarg());
  evtimer_add(own, &now);

  struct bufferevent *pair[2];
  bufferevent_pair_new(base, 0, pair);
  SAME(bufferevent_pair_get_partner(pair[0]), pair[1]);
  bufferevent_setcb(pair[1], on_read, 0, 0, &stream_state);
  bufferevent_enable(pair[1], EV_READ);
  struct evbuffer *output = bufferevent_get_output(pair[0]);
  evbuffer_add_reference(output, message, sizeof message, on_release, &lender);
  event_base_dispatch(base);
}
