/* The part of ../unseen-code.c that only the run sees. */
struct listener { void (*notify)(int *); int *data; };

static struct listener *remembered;

void remember(struct listener *listener) { remembered = listener; }
void notify_all(void) { remembered->notify(remembered->data); }
void fetch(int **out) { *out = remembered->data; }
