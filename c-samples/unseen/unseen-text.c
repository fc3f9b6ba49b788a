/* The part of ../unseen-text.c that only the run sees. */
static const char *kept;
static int *record;

char *skip_spaces(char *text) { return text; }
void keep_text(const char *text) { kept = text; }
void *kept_text(void) { return (void *)kept; }
void fill_record(char *bytes, int *target) { *(int **)bytes = target; }
int *target_in(char *bytes) { return *(int **)bytes; }
char *record_as_text(int *target) { return record = target, (char *)&record; }
void each_word(char *text, void (*visit)(char *word)) { visit(text); }
