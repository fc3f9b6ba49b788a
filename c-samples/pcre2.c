/* PCRE2 keeps callouts in contexts, and shows them the subject. */
#include "support/expect.h"
#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h> // links pcre2-8

int callout_state, substitute_state;
PCRE2_UCHAR subject[] = "abc", output[16];

static int callout(pcre2_callout_block *block, void *given) {
  SAME(given, &callout_state); // targets all: callout_state
  SAME(block->subject, subject); // targets all: subject
  return 0;
}
static int substituted(pcre2_substitute_callout_block *block, void *given) {
  SAME(given, &substitute_state); // targets all: substitute_state
  SAME(block->output, output); // targets all: output
  return 0;
}

int main(void) {
  int error;
  PCRE2_SIZE offset, length = sizeof output;
  PCRE2_SPTR pattern = (PCRE2_SPTR) "(?<name>b)(?C1)";
  pcre2_code *code = pcre2_compile(pattern, PCRE2_ZERO_TERMINATED, 0, &error, &offset, 0);
  pcre2_match_data *data = pcre2_match_data_create_from_pattern(code, 0);
  pcre2_match_context *context = pcre2_match_context_create(0);
  pcre2_set_callout(context, callout, &callout_state);
  pcre2_set_substitute_callout(context, substituted, &substitute_state);
  if (pcre2_match(code, subject, 3, 0, 0, data, pcre2_match_context_copy(context)) != 2) return 1;
  APART(pcre2_get_ovector_pointer(data), subject); // apart all

  PCRE2_UCHAR *part;
  pcre2_substring_get_bynumber(data, 1, &part, &offset);
  APART(part, subject); // apart all
  PCRE2_SPTR table, first, last;
  pcre2_pattern_info(code, PCRE2_INFO_NAMETABLE, &table);
  pcre2_substring_nametable_scan(code, (PCRE2_SPTR) "name", &first, &last);
  SAME(table, first);
  pcre2_substitute(code, subject, 3, 0, 0, data, context, (PCRE2_SPTR) "x", 1, output, &length);
}
