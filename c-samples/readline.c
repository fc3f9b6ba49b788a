/* readline calls the hooks in its variables, and history keeps the program's data. */
#include "support/expect.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <readline/history.h>
#include <readline/readline.h> // links readline

int note;
char *made, *edited;
FILE *keys;

static char *generate(const char *text, int state) { return state ? 0 : (made = strdup("word")); }
static char **complete(const char *text, int start, int end) {
  APART(text, rl_line_buffer); // apart all
  char **matches = rl_completion_matches(text, generate);
  SAME(matches[0], made);
  return matches;
}
static int read_key(FILE *stream) {
  SAME(stream, keys);
  return fgetc(stream);
}
static int command(int count, int key) {
  edited = rl_line_buffer;
  return 0;
}

int main(void) {
  setenv("INPUTRC", "/dev/null", 1);
  keys = tmpfile();
  fputs("wo\t!\n", keys);
  rewind(keys);
  rl_instream = keys, rl_outstream = tmpfile();
  rl_getc_function = read_key;
  rl_attempted_completion_function = complete;
  rl_bind_key('!', command);
  char *line = readline("> ");
  SAME(edited, rl_line_buffer);
  APART(line, rl_line_buffer); // apart all

  add_history(line);
  replace_history_entry(0, "other", &note);
  HIST_ENTRY *entry = history_get(history_base);
  SAME(entry, history_list()[0]);
  SAME(entry->data, &note);
  APART(entry->line, line); // apart all
}
