/* zlib moves a stream's cursors, and calls the stream's own allocator. */
#include "support/expect.h"
#include <stdlib.h>
#include <zlib.h> // links z

unsigned char plain[] = "text text text text", packed[128], unpacked[128], window[1 << 15];
int arena, source, sink;
void *last_block;

static void *allocate(void *opaque, unsigned count, unsigned size) {
  SAME(opaque, &arena); // targets all: arena
  return last_block = calloc(count, size);
}
static void release(void *opaque, void *block) { free(block); }
static unsigned supply(void *given, unsigned char **next) {
  SAME(given, &source); // targets all: source
  *next = packed + 2;
  return sizeof packed - 2;
}
static int accept(void *given, unsigned char *text, unsigned length) {
  SAME(given, &sink); // targets all: sink
  SAME(text, window);
  return 0;
}

int main(void) {
  z_stream out = {0}, in = {0}, twin, back = {0}, damaged = {0};
  deflateInit(&out, 6);
  out.next_in = plain, out.avail_in = sizeof plain;
  out.next_out = packed, out.avail_out = sizeof packed;
  if (deflate(&out, Z_FINISH) != Z_STREAM_END) return 1;
  SAME(out.next_in, plain + sizeof plain); // targets all: plain
  SAME(out.next_out, packed + out.total_out); // targets all: packed
  deflateEnd(&out);

  in.zalloc = allocate, in.zfree = release, in.opaque = &arena;
  inflateInit(&in);
  SAME(in.state, last_block);
  in.next_in = packed, in.avail_in = sizeof packed;
  in.next_out = unpacked, in.avail_out = sizeof unpacked;
  inflateCopy(&twin, &in);
  if (inflate(&twin, Z_FINISH) != Z_STREAM_END) return 1;
  SAME(twin.next_out, unpacked + sizeof plain); // targets all: unpacked

  inflateBackInit(&back, 15, window);
  if (inflateBack(&back, supply, &source, accept, &sink) != Z_STREAM_END) return 1;
  SAME(back.next_in, packed + out.total_out - 4);

  inflateInit(&damaged);
  damaged.next_in = plain, damaged.avail_in = sizeof plain, damaged.next_out = unpacked;
  if (inflate(&damaged, Z_FINISH) != Z_DATA_ERROR) return 1;
  APART(damaged.msg, plain); // apart all

  char line[32];
  gzFile file = gzopen("text.gz", "w");
  gzputs(file, "one\n");
  gzclose(file);
  file = gzopen("text.gz", "r");
  if (gzgetc(file) != 'o') return 1;
  APART(file->next, line); // apart all
  SAME(gzgets(file, line, sizeof line), line);
}
