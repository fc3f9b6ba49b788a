/* A process sends itself addresses: through a pipe, a socket, a counter, streams and a signal. */
#define _GNU_SOURCE
#include "support/expect.h"
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>

struct link { int *in; char name[16]; int *out; };
int a, b, c, d, e, f, in, out, fallback;

OPAQUE void send_all(int fd, const char *bytes, size_t size) {
  for (ssize_t done; size && (done = write(fd, bytes, size)) > 0; size -= done) bytes += done;
}
OPAQUE void send_name(int fd, struct link *link) { write(fd, link->name, strlen(link->name)); }

int main(void) {
  int ends[2], *sent = &a, *got = &fallback;
  pipe(ends);
  send_all(ends[1], (char *)&sent, sizeof sent);
  read(ends[0], &got, sizeof got);
  SAME(got, &a);

  struct link link = {&in, "text", &out};
  send_name(ends[1], &link);
  APART(link.out, &a); // apart all
  APART(link.in, &out); // apart all

  socketpair(AF_UNIX, SOCK_STREAM, 0, ends);
  int **message = malloc(sizeof *message), *received = &fallback;
  *message = &b;
  writev(ends[0], &(struct iovec){message, sizeof *message}, 1);
  recvmsg(ends[1], &(struct msghdr){.msg_iov = &(struct iovec){&received, 8}, .msg_iovlen = 1}, 0);
  SAME(received, &b);

  int counter = eventfd(0, 0);
  eventfd_t count;
  eventfd_write(counter, (uintptr_t)&c);
  eventfd_read(counter, &count);
  SAME(count, &c);

  char *text;
  size_t size;
  int *written = &d, *copied = &fallback;
  FILE *growing = open_memstream(&text, &size);
  fwrite(&written, sizeof written, 1, growing);
  fclose(growing);
  memcpy(&copied, text, size);
  SAME(copied, &d);

  int *held = &e, *taken = &fallback;
  FILE *fixed = fmemopen(&held, sizeof held, "r");
  for (size_t i = 0; i < sizeof taken; i++) ((char *)&taken)[i] = fgetc(fixed);
  SAME(taken, &e);

  sigset_t signals;
  struct signalfd_siginfo info;
  sigemptyset(&signals), sigaddset(&signals, SIGUSR1), sigprocmask(SIG_BLOCK, &signals, 0);
  sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = &f});
  read(signalfd(-1, &signals, 0), &info, sizeof info);
  SAME(info.ssi_ptr, &f);
}
