/* Text that unseen code gets may come back, and may be a record after all. */
#include "support/expect.h"
#include <stdlib.h>
#include <string.h>

struct record { int *target; };

char *skip_spaces(char *text);
void keep_text(const char *text);
void *kept_text(void);
void fill_record(char *bytes, int *target);
int *target_in(char *bytes);
char *record_as_text(int *target);
void each_word(char *text, void (*visit)(char *word));

int filled, copied, hidden;
static char *line;

static void visit(char *word) { SAME(word, line); } // unknown

int main(void) {
  line = strdup("word");
  char *rest = skip_spaces(line);
  SAME(rest, line); // unknown
  each_word(line, visit);

  char name[8] = "name";
  keep_text(name);
  SAME(kept_text(), name); // unknown

  _Alignas(struct record) char storage[sizeof(struct record)];
  fill_record(storage, &filled);
  SAME(((struct record *)storage)->target, &filled); // unknown

  char *bytes = malloc(sizeof(int *));
  int *address = &copied;
  memcpy(bytes, &address, sizeof address);
  SAME(target_in(bytes), &copied); // unknown

  char *text = record_as_text(&hidden);
  SAME(((struct record *)text)->target, &hidden); // unknown
}
