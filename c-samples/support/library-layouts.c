/* The offsets and numbers that the models of other libraries rely on, checked against their headers. */
#define PCRE2_CODE_UNIT_WIDTH 8
#include <stddef.h>
#include <stdio.h>

#include <curl/curl.h>
#include <curses.h>
#include <event.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <pcre2.h>
#include <readline/history.h>
#include <uv.h>
#include <zlib.h>
/* Its macros take many plain names. */
#include <term.h>

#define AT(type, member, offset) _Static_assert(offsetof(type, member) == offset, #member)
#define IS(name, value) _Static_assert(name == value, #name)

#if defined __GLIBC__ && defined __LP64__
AT(z_stream, next_in, 0);
AT(z_stream, next_out, 24);
AT(z_stream, msg, 48);
AT(z_stream, state, 56);
AT(z_stream, zalloc, 64);
AT(z_stream, zfree, 72);
AT(z_stream, opaque, 80);
AT(struct gzFile_s, next, 8);
IS(sizeof(z_stream), 112);

AT(ASN1_STRING, data, 8);
AT(BUF_MEM, data, 8);
AT(OSSL_PARAM, data, 16);
AT(ERR_STRING_DATA, string, 8);
IS(CRYPTO_EX_INDEX_SSL, 0);
IS(CRYPTO_EX_INDEX_SSL_CTX, 1);
IS(CRYPTO_EX_INDEX_SSL_SESSION, 2);
IS(CRYPTO_EX_INDEX_X509, 3);
IS(CRYPTO_EX_INDEX_X509_STORE, 4);
IS(CRYPTO_EX_INDEX_X509_STORE_CTX, 5);
IS(CRYPTO_EX_INDEX_BIO, 12);
IS(SSL_CTRL_SET_TMP_DH, 3);
IS(SSL_CTRL_SET_TMP_DH_CB, 6);
IS(SSL_CTRL_EXTRA_CHAIN_CERT, 14);
IS(SSL_CTRL_SET_MSG_CALLBACK, 15);
IS(SSL_CTRL_SET_MSG_CALLBACK_ARG, 16);
IS(SSL_CTRL_SET_TLSEXT_SERVERNAME_CB, 53);
IS(SSL_CTRL_SET_TLSEXT_SERVERNAME_ARG, 54);
IS(SSL_CTRL_SET_TLSEXT_DEBUG_CB, 56);
IS(SSL_CTRL_SET_TLSEXT_DEBUG_ARG, 57);
IS(SSL_CTRL_SET_TLSEXT_STATUS_REQ_CB, 63);
IS(SSL_CTRL_SET_TLSEXT_STATUS_REQ_CB_ARG, 64);
IS(SSL_CTRL_GET_TLSEXT_STATUS_REQ_EXTS, 66);
IS(SSL_CTRL_SET_TLSEXT_STATUS_REQ_EXTS, 67);
IS(SSL_CTRL_GET_TLSEXT_STATUS_REQ_IDS, 68);
IS(SSL_CTRL_SET_TLSEXT_STATUS_REQ_IDS, 69);
IS(SSL_CTRL_GET_TLSEXT_STATUS_REQ_OCSP_RESP, 70);
IS(SSL_CTRL_SET_TLSEXT_STATUS_REQ_OCSP_RESP, 71);
IS(SSL_CTRL_SET_TLSEXT_TICKET_KEY_CB, 72);
IS(SSL_CTRL_SET_TLS_EXT_SRP_USERNAME_CB, 75);
IS(SSL_CTRL_SET_SRP_VERIFY_PARAM_CB, 76);
IS(SSL_CTRL_SET_SRP_GIVE_CLIENT_PWD_CB, 77);
IS(SSL_CTRL_SET_SRP_ARG, 78);
IS(SSL_CTRL_SET_NOT_RESUMABLE_SESS_CB, 79);
IS(SSL_CTRL_GET_EXTRA_CHAIN_CERTS, 82);
IS(SSL_CTRL_CHAIN, 88);
IS(SSL_CTRL_CHAIN_CERT, 89);
IS(SSL_CTRL_GET_CLIENT_CERT_TYPES, 103);
IS(SSL_CTRL_SET_VERIFY_CERT_STORE, 106);
IS(SSL_CTRL_SET_CHAIN_CERT_STORE, 107);
IS(SSL_CTRL_GET_PEER_TMP_KEY, 109);
IS(SSL_CTRL_GET_RAW_CIPHERLIST, 110);
IS(SSL_CTRL_GET_EC_POINT_FORMATS, 111);
IS(SSL_CTRL_GET_CHAIN_CERTS, 115);
IS(SSL_CTRL_GET_TLSEXT_STATUS_REQ_CB, 128);
IS(SSL_CTRL_GET_TLSEXT_STATUS_REQ_CB_ARG, 129);
IS(SSL_CTRL_GET_TMP_KEY, 133);
IS(SSL_CTRL_GET_VERIFY_CERT_STORE, 137);
IS(SSL_CTRL_GET_CHAIN_CERT_STORE, 138);
IS(BIO_CTRL_INFO, 3);
IS(BIO_C_SET_FILE_PTR, 106);
IS(BIO_C_GET_FILE_PTR, 107);
IS(BIO_C_SET_SSL, 109);
IS(BIO_C_GET_SSL, 110);
IS(BIO_C_SET_BUF_MEM, 114);
IS(BIO_C_GET_BUF_MEM_PTR, 115);
IS(BIO_C_GET_CONNECT, 123);
IS(BIO_C_MAKE_BIO_PAIR, 138);
IS(BIO_C_NREAD0, 143);
IS(BIO_C_NREAD, 144);
IS(BIO_C_NWRITE0, 145);
IS(BIO_C_NWRITE, 146);

AT(struct event, ev_evcallback.evcb_cb_union, 24);
AT(struct event, ev_evcallback.evcb_arg, 32);
AT(struct event, ev_base, 64);
AT(struct bufferevent, ev_base, 0);
AT(struct bufferevent, input, 272);
AT(struct bufferevent, output, 280);
AT(struct bufferevent, readcb, 320);
AT(struct bufferevent, writecb, 328);
AT(struct bufferevent, errorcb, 336);
AT(struct bufferevent, cbarg, 344);

AT(uv_loop_t, data, 0);
AT(uv_loop_t, handle_queue, 16);
AT(uv_handle_t, data, 0);
AT(uv_handle_t, loop, 8);
AT(uv_handle_t, close_cb, 24);
AT(uv_req_t, data, 0);
AT(uv_buf_t, base, 0);
AT(uv_timer_t, timer_cb, 96);
AT(uv_prepare_t, prepare_cb, 96);
AT(uv_check_t, check_cb, 96);
AT(uv_idle_t, idle_cb, 96);
AT(uv_async_t, async_cb, 96);
AT(uv_signal_t, signal_cb, 96);
AT(uv_poll_t, poll_cb, 96);
AT(uv_fs_event_t, path, 96);
AT(uv_fs_event_t, cb, 104);
AT(uv_fs_poll_t, poll_ctx, 96);
AT(uv_process_t, exit_cb, 96);
AT(uv_process_options_t, exit_cb, 0);
AT(uv_stream_t, alloc_cb, 104);
AT(uv_stream_t, read_cb, 112);
AT(uv_stream_t, connection_cb, 224);
AT(uv_udp_t, alloc_cb, 112);
AT(uv_udp_t, recv_cb, 120);
AT(uv_write_t, cb, 64);
AT(uv_write_t, send_handle, 72);
AT(uv_write_t, handle, 80);
AT(uv_write_t, bufs, 112);
AT(uv_shutdown_t, handle, 64);
AT(uv_shutdown_t, cb, 72);
AT(uv_udp_send_t, handle, 64);
AT(uv_udp_send_t, cb, 72);
AT(uv_udp_send_t, bufs, 232);
AT(uv_connect_t, cb, 64);
AT(uv_connect_t, handle, 72);
AT(uv_work_t, loop, 64);
AT(uv_work_t, work_cb, 72);
AT(uv_work_t, after_work_cb, 80);
AT(uv_getaddrinfo_t, loop, 64);
AT(uv_getaddrinfo_t, cb, 112);
AT(uv_getaddrinfo_t, addrinfo, 144);
AT(uv_getnameinfo_t, loop, 64);
AT(uv_getnameinfo_t, getnameinfo_cb, 112);
AT(uv_random_t, loop, 64);
AT(uv_random_t, buf, 80);
AT(uv_random_t, cb, 96);
AT(uv_fs_t, loop, 72);
AT(uv_fs_t, cb, 80);
AT(uv_fs_t, ptr, 96);
AT(uv_fs_t, path, 104);
AT(uv_fs_t, statbuf, 112);
AT(uv_fs_t, bufs, 296);
AT(uv_dir_t, dirents, 0);
IS(sizeof(uv_buf_t), 16);
IS(sizeof(uv_dirent_t), 16);

AT(TERMTYPE, Numbers, 24);
AT(TERMTYPE, Strings, 32);
AT(TERMTYPE, ext_str_table, 40);
AT(TERMTYPE, ext_Names, 48);
AT(WINDOW, _parent, 64);
AT(HIST_ENTRY, timestamp, 8);
AT(HIST_ENTRY, data, 16);
AT(HISTORY_STATE, entries, 0);

AT(pcre2_callout_block, offset_vector, 16);
AT(pcre2_callout_block, mark, 24);
AT(pcre2_callout_block, subject, 32);
AT(pcre2_callout_block, callout_string, 96);
AT(pcre2_callout_enumerate_block, callout_string, 48);
AT(pcre2_substitute_callout_block, input, 8);
AT(pcre2_substitute_callout_block, output, 16);
AT(pcre2_substitute_callout_block, ovector, 40);
IS(PCRE2_INFO_FIRSTBITMAP, 7);
IS(PCRE2_INFO_NAMETABLE, 19);

#pragma clang diagnostic ignored "-Wdeprecated-declarations"
AT(CURLMsg, easy_handle, 8);
AT(struct curl_slist, next, 8);
AT(struct curl_tlssessioninfo, internals, 8);
IS(CURLOPT_WRITEDATA, 10000 + 1);
IS(CURLOPT_READDATA, 10000 + 9);
IS(CURLOPT_POSTFIELDS, 10000 + 15);
IS(CURLOPT_HTTPPOST, 10000 + 24);
IS(CURLOPT_HEADERDATA, 10000 + 29);
IS(CURLOPT_XFERINFODATA, 10000 + 57);
IS(CURLOPT_DEBUGDATA, 10000 + 95);
IS(CURLOPT_SHARE, 10000 + 100);
IS(CURLOPT_PRIVATE, 10000 + 103);
IS(CURLOPT_SSL_CTX_DATA, 10000 + 109);
IS(CURLOPT_IOCTLDATA, 10000 + 131);
IS(CURLOPT_SOCKOPTDATA, 10000 + 149);
IS(CURLOPT_OPENSOCKETDATA, 10000 + 164);
IS(CURLOPT_SEEKDATA, 10000 + 168);
IS(CURLOPT_SSH_KEYDATA, 10000 + 185);
IS(CURLOPT_INTERLEAVEDATA, 10000 + 195);
IS(CURLOPT_CHUNK_DATA, 10000 + 201);
IS(CURLOPT_FNMATCH_DATA, 10000 + 202);
IS(CURLOPT_CLOSESOCKETDATA, 10000 + 209);
IS(CURLOPT_RESOLVER_START_DATA, 10000 + 273);
IS(CURLOPT_TRAILERDATA, 10000 + 284);
IS(CURLOPT_HSTSREADDATA, 10000 + 302);
IS(CURLOPT_HSTSWRITEDATA, 10000 + 304);
IS(CURLOPT_PREREQDATA, 10000 + 313);
IS(CURLOPT_SSH_HOSTKEYDATA, 10000 + 317);
IS(CURLOPT_WRITEFUNCTION, 20000 + 11);
IS(CURLOPT_READFUNCTION, 20000 + 12);
IS(CURLOPT_PROGRESSFUNCTION, 20000 + 56);
IS(CURLOPT_HEADERFUNCTION, 20000 + 79);
IS(CURLOPT_DEBUGFUNCTION, 20000 + 94);
IS(CURLOPT_SSL_CTX_FUNCTION, 20000 + 108);
IS(CURLOPT_IOCTLFUNCTION, 20000 + 130);
IS(CURLOPT_SOCKOPTFUNCTION, 20000 + 148);
IS(CURLOPT_OPENSOCKETFUNCTION, 20000 + 163);
IS(CURLOPT_SEEKFUNCTION, 20000 + 167);
IS(CURLOPT_SSH_KEYFUNCTION, 20000 + 184);
IS(CURLOPT_INTERLEAVEFUNCTION, 20000 + 196);
IS(CURLOPT_CHUNK_BGN_FUNCTION, 20000 + 198);
IS(CURLOPT_CHUNK_END_FUNCTION, 20000 + 199);
IS(CURLOPT_FNMATCH_FUNCTION, 20000 + 200);
IS(CURLOPT_CLOSESOCKETFUNCTION, 20000 + 208);
IS(CURLOPT_XFERINFOFUNCTION, 20000 + 219);
IS(CURLOPT_RESOLVER_START_FUNCTION, 20000 + 272);
IS(CURLOPT_TRAILERFUNCTION, 20000 + 283);
IS(CURLOPT_HSTSREADFUNCTION, 20000 + 301);
IS(CURLOPT_HSTSWRITEFUNCTION, 20000 + 303);
IS(CURLOPT_PREREQFUNCTION, 20000 + 312);
IS(CURLOPT_SSH_HOSTKEYFUNCTION, 20000 + 316);
IS(CURLMOPT_SOCKETDATA, 10000 + 2);
IS(CURLMOPT_TIMERDATA, 10000 + 5);
IS(CURLMOPT_PUSHDATA, 10000 + 15);
IS(CURLMOPT_SOCKETFUNCTION, 20000 + 1);
IS(CURLMOPT_TIMERFUNCTION, 20000 + 4);
IS(CURLMOPT_PUSHFUNCTION, 20000 + 14);
IS(CURLSHOPT_LOCKFUNC, 3);
IS(CURLSHOPT_UNLOCKFUNC, 4);
IS(CURLSHOPT_USERDATA, 5);
IS(CURLINFO_PRIVATE, 1048576 + 21);
IS(CURLINFO_CERTINFO, 4194304 + 34);
IS(CURLINFO_TLS_SESSION, 4194304 + 43);
IS(CURLINFO_TLS_SSL_PTR, 4194304 + 45);
#endif
