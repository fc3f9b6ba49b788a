// The log. Names are in modified UTF-8, where neither of the two separators can occur.
// The files of the agent are joined into one, this one first.

#define _GNU_SOURCE
#include <fcntl.h>
#include <jvmti.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FIELD_END = 0, RECORD_END = 0xff };

static int log_file = -1;

// Replaces the log with one record of one field, so that a log with gaps is never taken for whole.
// Truncating also makes room on a full disk.
static void fail(const char *cause) {
    char record[128];
    int size = snprintf(record, sizeof record, "%.100s%c%c", cause, FIELD_END, RECORD_END);
    if (ftruncate(log_file, 0) != 0 || write(log_file, record, size) != size)
        fprintf(stderr, "tig-pta: the recording is incomplete: %s\n", cause);
}

static void *need(void *memory) {
    if (memory) return memory;
    fail("out of memory");
    abort();
}

// One unbuffered write, so that records of two threads do not mix and a kill loses none.
static void write_record(const char **fields, int count) {
    size_t size = 1;
    for (int i = 0; i < count; i++) size += strlen(fields[i]) + 1;
    char *record = need(malloc(size)), *end = record;
    for (int i = 0; i < count; i++) end = stpcpy(end, fields[i]) + 1;
    *end = (char)RECORD_END;
    if (write(log_file, record, size) != (ssize_t)size) fail("cannot write the log");
    free(record);
}
