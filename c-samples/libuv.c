/* libuv fills in the public members of handles and requests, and passes them to callbacks. */
#include "support/expect.h"
#include <uv.h> // links uv

int timer_state, work_state, walker;
char message[] = "message", space[64], path[] = ".";
uv_loop_t loop;
uv_pipe_t reader, writer;
uv_timer_t timer;

static void on_timer(uv_timer_t *given) {
  SAME(given, &timer);
  SAME(given->data, &timer_state);
  SAME(given->loop, &loop);
}
static void visit(uv_handle_t *any, void *given) {
  SAME(any, &timer);
  SAME(given, &walker); // targets all: walker
}
static void allocate(uv_handle_t *stream, size_t wanted, uv_buf_t *buffer) {
  *buffer = uv_buf_init(space, sizeof space);
}
static void on_close(uv_handle_t *stream) { SAME(stream, &reader); }
static void on_read(uv_stream_t *stream, ssize_t length, const uv_buf_t *buffer) {
  SAME(buffer->base, space); // targets all: space
  uv_close((uv_handle_t *)stream, on_close);
}
static void on_write(uv_write_t *request, int status) { SAME(request->handle, &writer); }
static void work(uv_work_t *request) { SAME(request->data, &work_state); }
static void on_status(uv_fs_t *request) { SAME(request->ptr, &request->statbuf); }

int main(void) {
  uv_loop_init(&loop);
  uv_timer_init(&loop, &timer);
  uv_handle_set_data((uv_handle_t *)&timer, &timer_state);
  uv_timer_start(&timer, on_timer, 0, 0);
  uv_walk(&loop, visit, &walker);

  uv_os_sock_t ends[2];
  uv_socketpair(SOCK_STREAM, 0, ends, 0, 0);
  uv_pipe_init(&loop, &reader, 0), uv_pipe_open(&reader, ends[0]);
  uv_pipe_init(&loop, &writer, 0), uv_pipe_open(&writer, ends[1]);
  uv_read_start((uv_stream_t *)&reader, allocate, on_read);
  uv_write_t writing;
  uv_buf_t part = uv_buf_init(message, sizeof message);
  uv_write(&writing, (uv_stream_t *)&writer, &part, 1, on_write);

  uv_work_t job = {.data = &work_state};
  uv_queue_work(&loop, &job, work, 0);
  uv_fs_t later, at_once;
  uv_fs_stat(&loop, &later, path, on_status);
  uv_fs_stat(&loop, &at_once, path, 0);
  SAME(at_once.path, path);
  return uv_run(&loop, UV_RUN_DEFAULT);
}
