// Sources, flows, sinks and sanitizers. No run confirms these.
#include "sample.h"
#include <ctype.h>
#include <sqlite3.h>
#include <stdarg.h>
#include <sys/socket.h>
#include <unistd.h>
#include <wchar.h>

struct request { char name[32], command[32]; };
static char last_line[64];

static void run(const char *command) { system(command); } // finds taint
static void say(const char *format, ...) {
  va_list rest;
  va_start(rest, format);
  vprintf(format, rest); // finds taint
  va_end(rest);
}
static void run_formatted(const char *format, ...) {
  char command[64];
  va_list rest;
  va_start(rest, format);
  vsnprintf(command, sizeof command, format, rest);
  va_end(rest);
  system(command); // finds taint
}
static void read_line(void) { fgets(last_line, sizeof last_line, stdin); }

void commands(int socket) {
  char command[100] = "ls ";
  size_t length = strlen(command);
  recv(socket, command + length, sizeof command - length - 1, 0);
  run(command);
  execl("/bin/sh", "sh", "-c", command, NULL); // finds taint
  execl("/bin/ls", "ls", command, NULL);
  char *arguments[] = {"sh", "-c", command, NULL};
  execv("/bin/sh", arguments); // finds taint
  strcpy(command, "ls");
  system(command);
}

void formats(void) {
  char *text = getenv("TEXT"), line[64];
  if (!text) return;
  printf("%s", text);
  snprintf(line, sizeof line, "kill %d", atoi(text));
  system(line);
  snprintf(line, sizeof line, "%d: %.*s", 1, 8, text);
  fprintf(stderr, line); // finds taint
  say(text);
  run_formatted("echo %s", text);
}

void wide(void) {
  wchar_t line[32] = L"";
  fgetws(line, 32, stdin);
  wprintf(L"%ls", line);
  wprintf(line); // finds taint
}

void members(int file) {
  struct request request = {"", "ls"}, copy;
  read(file, request.name, sizeof request.name);
  copy = request;
  system(copy.command);
  fopen(copy.name, "r"); // finds taint
}

void queries(sqlite3 *db) {
  char query[128];
  sqlite3_stmt *statement;
  read_line();
  sprintf(query, "SELECT * FROM t WHERE a = '%s'", last_line);
  sqlite3_exec(db, query, NULL, NULL, NULL); // finds taint
  sqlite3_prepare_v2(db, "SELECT * FROM t WHERE a = ?", -1, &statement, NULL);
  sqlite3_bind_text(statement, 1, last_line, -1, NULL);
  char *quoted = sqlite3_mprintf("SELECT * FROM t WHERE a = %Q", last_line);
  sqlite3_exec(db, quoted, NULL, NULL, NULL);
  sqlite3_free(quoted);
}

void by_character(void) {
  char line[32], copy[32];
  int length = 0;
  for (int c; length < 31 && (c = getchar()) != EOF;) line[length++] = c;
  line[length] = 0;
  for (int i = 0; (copy[i] = line[i]); i++) {}
  popen(copy, "r"); // finds taint
}

void tested(void) {
  char *a = getenv("A"), *b = getenv("B"), *c = getenv("C"), *d = getenv("D");
  if (strcmp(a, "ls") == 0) system(a);
  if (!strstr(b, "..")) unlink(b);
  if (!strstr(c, "quit")) system(c); // finds taint
  for (char *p = d; *p; p++)
    if (!isalnum((unsigned char)*p)) return;
  system(d);
}
