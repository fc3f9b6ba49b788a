/* Expectations that are checked twice: by running the sample, and against each analysis.
 *
 *   SAME(p, q);    p equals q in the run. Every analysis says that they may alias, and its answer
 *                  is known unless the line ends in `// unknown`.
 *   APART(p, q);   p differs from q in the run.
 *
 * A comment at the end of a line adds what named analyses (or `all`) must answer:
 *
 *   APART(p, q);   // apart poly andersen
 *   SAME(p, &a);   // targets poly: a; mono andersen: a b
 *   handler(p);    // callees all: f g
 *   int *global;   // points-to global all: a
 *
 * One more comment names the libraries that the sample is linked with:
 *
 *   #include <openssl/ssl.h> // links ssl crypto
 */
#ifndef EXPECT_H
#define EXPECT_H

#ifdef __cplusplus
extern "C"
#endif
__attribute__((nomerge, nothrow)) void observe(const void *p, const void *q, int equal, int line);

#define SAME(p, q) observe((const void *)(p), (const void *)(q), 1, __LINE__)
#define APART(p, q) observe((const void *)(p), (const void *)(q), 0, __LINE__)

/* The optimizer assumes nothing about such a function, so -O2 leaves work for the analysis. */
#define OPAQUE __attribute__((noinline, weak))

#endif
