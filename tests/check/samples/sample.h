// Each function named flawed_* has a bug that some run shows, and none named mended_* has. A comment
// such as `// finds leak` marks each line that `check` must report. It must report no other.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif
// The run tries every combination of the first few results.
int choice(void);
// A size that malloc grants or refuses, as `choice` says.
size_t risky_size(void);
#ifdef __cplusplus
}
#endif
