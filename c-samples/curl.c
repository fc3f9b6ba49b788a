/* libcurl pairs each callback with its own option for data. The transfer reads a local file. */
#include "support/expect.h"
#include <curl/curl.h> // links curl
#include <stdlib.h>

int body, progress, private, timers, locks;
CURLM *multi;

static size_t on_body(char *text, size_t size, size_t count, void *given) {
  SAME(given, &body);
  APART(given, &private); // apart all
  APART(text, given); // apart all
  return count;
}
static int on_progress(void *given, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d) {
  SAME(given, &progress); // targets all: progress
  return 0;
}
static int on_timer(CURLM *owner, long delay, void *given) {
  SAME(owner, multi);
  SAME(given, &timers); // targets all: timers
  return 0;
}
static void on_lock(CURL *easy, curl_lock_data data, curl_lock_access access, void *given) {
  SAME(given, &locks); // targets all: locks
}

int main(void) {
  FILE *file = fopen("page", "w");
  fputs("text", file);
  fclose(file);
  char url[4200];
  snprintf(url, sizeof url, "file://%s", realpath("page", 0));

  CURLSH *share = curl_share_init();
  curl_share_setopt(share, CURLSHOPT_LOCKFUNC, on_lock);
  curl_share_setopt(share, CURLSHOPT_USERDATA, &locks);
  CURL *pattern = curl_easy_init();
  curl_easy_setopt(pattern, CURLOPT_URL, url);
  curl_easy_setopt(pattern, CURLOPT_WRITEFUNCTION, on_body);
  curl_easy_setopt(pattern, CURLOPT_WRITEDATA, &body);
  curl_easy_setopt(pattern, CURLOPT_NOPROGRESS, 0L);
  curl_easy_setopt(pattern, CURLOPT_XFERINFOFUNCTION, on_progress);
  curl_easy_setopt(pattern, CURLOPT_XFERINFODATA, &progress);
  curl_easy_setopt(pattern, CURLOPT_PRIVATE, &private);
  CURL *easy = curl_easy_duphandle(pattern);
  curl_easy_setopt(easy, CURLOPT_SHARE, share);

  multi = curl_multi_init();
  curl_multi_setopt(multi, CURLMOPT_TIMERFUNCTION, on_timer);
  curl_multi_setopt(multi, CURLMOPT_TIMERDATA, &timers);
  curl_multi_add_handle(multi, easy);
  int left = 1;
  while (left) curl_multi_perform(multi, &left);
  CURLMsg *message = curl_multi_info_read(multi, &left);
  SAME(message->easy_handle, easy);
  char *kept, *final_url;
  curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &kept);
  SAME(kept, &private); // targets all: private
  curl_easy_getinfo(easy, CURLINFO_EFFECTIVE_URL, &final_url);
  APART(final_url, kept); // apart all

  struct curl_slist *list = curl_slist_append(0, "one");
  SAME(curl_slist_append(list, "two"), list);
  APART(list->next->data, list); // apart all
}
