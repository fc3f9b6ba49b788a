/* The macros of ncurses and terminfo read the library's own structs. */
#include "support/expect.h"
#include <curses.h> // links ncurses tinfo
#include <term.h>

int state;

static int draw(WINDOW *window, void *given) {
  SAME(window, stdscr);
  SAME(given, &state); // targets all: state
  return mvwaddstr(window, 0, 0, "text");
}

int main(void) {
  if (!newterm("vt100", tmpfile(), tmpfile())) return 1;
  use_window(stdscr, draw, &state);
  WINDOW *outer = newwin(4, 4, 0, 0);
  WINDOW *inner = derwin(outer, 2, 2, 1, 1);
  SAME(wgetparent(inner), outer);
  APART(inner, outer); // apart all
  SAME(tigetstr("cup"), tigetstr("cup"));
  APART(tiparm(cursor_address, 1, 1), cursor_address); // apart all
  wrefresh(inner);
  endwin();
}
