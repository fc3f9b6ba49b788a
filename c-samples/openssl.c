/* A TLS client and server shake hands through memory. Each callback gets its own argument. */
#include "support/expect.h"
#include <openssl/pem.h>
#include <openssl/ssl.h> // links ssl crypto

int names, protocols, choices, secret, server_state, client_state, item;
SSL *server, *client;
SSL_CTX *other_context;
char input[] = "input";

static int choose_name(SSL *ssl, int *alert, void *given) {
  SAME(given, &names); // targets all: names
  SAME(SSL_get_app_data(ssl), &server_state); // targets poly andersen: server_state
  SSL_set_SSL_CTX(ssl, other_context);
  return SSL_TLSEXT_ERR_OK;
}
static int choose_protocol(SSL *ssl, const unsigned char **out, unsigned char *length,
                           const unsigned char *offered, unsigned size, void *given) {
  SAME(ssl, server);
  SAME(given, &protocols); // targets all: protocols
  *out = offered + 1, *length = offered[0];
  return SSL_TLSEXT_ERR_OK;
}
static int choose_certificate(SSL *ssl, void *given) {
  SAME(given, &choices); // targets all: choices
  return 1;
}
static int verify(int passed, X509_STORE_CTX *check) {
  SSL *ssl = X509_STORE_CTX_get_ex_data(check, SSL_get_ex_data_X509_STORE_CTX_idx());
  SAME(SSL_get_app_data(ssl), &client_state); // targets poly andersen: client_state
  return 1;
}
static int ask_password(char *buffer, int size, int writing, void *given) {
  SAME(given, &secret); // targets all: secret
  buffer[0] = buffer[1] = buffer[2] = buffer[3] = 'x';
  return 4;
}

static void shake_hands(EVP_PKEY *key, X509 *certificate) {
  SSL_CTX *serving = SSL_CTX_new(TLS_server_method());
  SSL_CTX *asking = SSL_CTX_new(TLS_client_method());
  other_context = SSL_CTX_new(TLS_server_method());
  SSL_CTX_set_tlsext_servername_callback(serving, choose_name);
  SSL_CTX_set_tlsext_servername_arg(serving, &names);
  SSL_CTX_use_certificate(other_context, certificate);
  SSL_CTX_use_PrivateKey(other_context, key);
  SSL_CTX_set_alpn_select_cb(other_context, choose_protocol, &protocols);
  SSL_CTX_set_cert_cb(other_context, choose_certificate, &choices);
  SSL_CTX_set_verify(asking, SSL_VERIFY_PEER, verify);

  server = SSL_new(serving);
  client = SSL_new(asking);
  SSL_set_app_data(server, &server_state);
  SSL_set_app_data(client, &client_state);
  SSL_set_tlsext_host_name(client, "name");
  SSL_set_alpn_protos(client, (const unsigned char *)"\2h2", 3);
  BIO *near, *far;
  BIO_new_bio_pair(&near, 0, &far, 0);
  SSL_set_bio(server, near, near);
  SSL_set_bio(client, far, far);
  for (int round = 0; round < 4; round++) SSL_connect(client), SSL_accept(server);
  SAME(SSL_get_SSL_CTX(server), other_context);
  SAME(SSL_get_certificate(server), certificate);
  SAME(SSL_get_rbio(client), far);
  APART(SSL_get_servername(server, TLSEXT_NAMETYPE_host_name), &names); // apart all

  STACK_OF(X509) *chain = sk_X509_new_null(), *kept;
  sk_X509_push(chain, certificate);
  SSL_CTX_set0_chain(other_context, chain);
  SSL_CTX_get0_chain_certs(other_context, &kept);
  SAME(kept, chain);
  SAME(sk_X509_value(kept, 0), certificate);
}

int main(void) {
  EVP_PKEY *key = EVP_EC_gen("P-256");
  X509 *certificate = X509_new();
  X509_gmtime_adj(X509_getm_notBefore(certificate), 0);
  X509_gmtime_adj(X509_getm_notAfter(certificate), 60);
  X509_set_pubkey(certificate, key);
  X509_sign(certificate, key, EVP_sha256());
  SAME(X509_get0_pubkey(certificate), key);
  shake_hands(key, certificate);

  BIO *memory = BIO_new(BIO_s_mem());
  PEM_write_bio_PrivateKey(memory, key, EVP_aes_128_cbc(), 0, 0, ask_password, &secret);
  char *text, *lent;
  BUF_MEM *whole;
  BIO_get_mem_data(memory, &text);
  BIO_get_mem_ptr(memory, &whole);
  SAME(text, whole->data);
  BIO_get_mem_data(BIO_new_mem_buf(input, -1), &lent);
  SAME(lent, input);
  APART(lent, text); // apart poly andersen

  OPENSSL_STACK *stack = OPENSSL_sk_new_null();
  OPENSSL_sk_push(stack, &item);
  SAME(OPENSSL_sk_pop(stack), &item); // targets all: item

  unsigned char encoded[1024], *end = encoded;
  int length = i2d_X509(certificate, &end);
  SAME(end, encoded + length);
}
