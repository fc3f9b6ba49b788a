/* The caller of ../library.c, which only the run sees. */
extern int *hook;
int *lend(void);
void use(int *one, int *other);

int main(void) {
  int mine;
  hook = lend();
  use(&mine, &mine);
}
