/* The library that ../user-models.models describes. */
static int *registry;

void registry_put(int *value) { registry = value; }
int *registry_get(void) { return registry; }
void registry_each(void (*visit)(int *)) { visit(registry); }
