int plain, tagged;

void set(int *p) { *p = 1; }
int *untag(unsigned long word) { return (int *)(word & ~1ul); }

int main(void) {
  set(&plain);
  set(untag((unsigned long)&tagged | 1));
}
