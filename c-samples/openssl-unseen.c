/* What a modelled function is given escapes if a function with no model has had the handle. */
#include "support/expect.h"
#include <openssl/ssl.h> // links ssl crypto

struct record { int *cell; } record, attached, shown;
int from_bio, from_release, from_twin;

static int on_read(BIO *bio, char *buffer, int size) {
  ((struct record *)buffer)->cell = &from_bio;
  return size;
}
static void release(void *owner, void *data, CRYPTO_EX_DATA *all, int index, long n, void *extra) {
  if (data) ((struct record *)data)->cell = &from_release;
}

int main(void) {
  BIO_METHOD *method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "own");
  BIO_meth_set_read(method, on_read);
  BIO *source = BIO_new(method);
  BIO_set_init(source, 1);
  BIO_read(BIO_push(BIO_new(BIO_f_null()), source), &record, sizeof record);
  SAME(record.cell, &from_bio); // unknown

  int index = SSL_get_ex_new_index(0, 0, 0, 0, release);
  SSL *ssl = SSL_new(SSL_CTX_new(TLS_method()));
  SSL_set_ex_data(ssl, index, &attached);
  SSL_free(ssl);
  SAME(attached.cell, &from_release); // unknown

  SSL *original = SSL_new(SSL_CTX_new(TLS_method()));
  SSL_set_app_data(original, &shown);
  ((struct record *)SSL_get_app_data(SSL_dup(original)))->cell = &from_twin;
  SAME(shown.cell, &from_twin); // unknown
}
