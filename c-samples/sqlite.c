/* SQLite passes user data to functions and hooks, and may return a text that it was lent. */
#include "support/expect.h"
#include <sqlite3.h> // links sqlite3

int rows, function_state, first_hook, second_hook, order, carried;
char lent[] = "lent", query[] = "select 1; select 2";
sqlite3 *db;

static int on_row(void *given, int count, char **values, char **names) {
  SAME(given, &rows); // targets all: rows
  APART(values[0], given); // apart all
  return 0;
}
static void wrap(sqlite3_context *context, int count, sqlite3_value **values) {
  SAME(sqlite3_user_data(context), &function_state); // targets all: function_state
  SAME(sqlite3_context_db_handle(context), db);
  sqlite3_result_pointer(context, &carried, "kind", 0);
}
static void unwrap(sqlite3_context *context, int count, sqlite3_value **values) {
  SAME(sqlite3_value_pointer(values[0], "kind"), &carried); // targets all: carried
}
static int on_commit(void *given) {
  SAME(given, &second_hook);
  return 0;
}
static int compare(void *given, int size, const void *left, int other_size, const void *right) {
  SAME(given, &order); // targets all: order
  return 0;
}
static void release(void *text) { SAME(text, lent); }

int main(void) {
  sqlite3_open(":memory:", &db);
  sqlite3_create_function(db, "wrap", 0, SQLITE_UTF8, &function_state, wrap, 0, 0);
  sqlite3_create_function(db, "unwrap", 1, SQLITE_UTF8, 0, unwrap, 0, 0);
  sqlite3_create_collation(db, "same", SQLITE_UTF8, &order, compare);
  sqlite3_commit_hook(db, on_commit, &first_hook);
  SAME(sqlite3_commit_hook(db, on_commit, &second_hook), &first_hook);
  const char *script = "create table t(a); select 'a' = 'b' collate same, unwrap(wrap())";
  if (sqlite3_exec(db, script, on_row, &rows, 0)) return 1;

  sqlite3_stmt *statement;
  const char *rest;
  sqlite3_prepare_v2(db, query, -1, &statement, &rest);
  SAME(rest, query + 9); // targets all: query
  sqlite3_prepare_v2(db, "select ?", -1, &statement, 0);
  sqlite3_bind_blob(statement, 1, lent, 4, release);
  sqlite3_step(statement);
  SAME(sqlite3_column_blob(statement, 0), lent);
  SAME(sqlite3_db_handle(statement), db);
  sqlite3_finalize(statement);
}
