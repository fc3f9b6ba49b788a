/* The offsets that the built-in models rely on, checked against the system's headers. */
#define _GNU_SOURCE
#include <aio.h>
#include <argp.h>
#include <fts.h>
#include <glob.h>
#include <grp.h>
#include <ifaddrs.h>
#include <link.h>
#include <locale.h>
#include <mntent.h>
#include <netdb.h>
#include <obstack.h>
#include <pwd.h>
#include <regex.h>
#include <search.h>
#include <shadow.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <wordexp.h>

#define AT(type, member, offset) _Static_assert(offsetof(type, member) == offset, #member)

#if defined __GLIBC__ && defined __LP64__
AT(FILE, _IO_read_ptr, 8);
AT(FILE, _IO_read_end, 16);
AT(FILE, _IO_write_ptr, 40);
AT(FILE, _IO_write_end, 48);
AT(struct lconv, negative_sign, 72);
AT(struct __locale_struct, __ctype_b, 104);
AT(struct __locale_struct, __ctype_toupper, 120);
AT(struct tm, tm_zone, 48);
AT(glob_t, gl_pathv, 8);
AT(wordexp_t, we_wordv, 8);
AT(struct passwd, pw_gecos, 24);
AT(struct passwd, pw_shell, 40);
AT(struct group, gr_mem, 24);
AT(struct addrinfo, ai_addr, 24);
AT(struct addrinfo, ai_canonname, 32);
AT(struct addrinfo, ai_next, 40);
AT(struct hostent, h_aliases, 8);
AT(struct hostent, h_addr_list, 24);
AT(struct servent, s_proto, 24);
AT(struct sigaction, sa_handler, 0);
AT(siginfo_t, si_addr, 16);
AT(siginfo_t, si_value, 24);
AT(struct sigevent, sigev_value, 0);
AT(struct sigevent, sigev_notify_function, 16);
AT(stack_t, ss_sp, 0);
AT(struct obstack, chunk, 8);
AT(struct obstack, object_base, 16);
AT(struct obstack, next_free, 24);
AT(struct obstack, chunk_limit, 32);
AT(struct obstack, chunkfun, 56);
AT(struct obstack, freefun, 64);
AT(struct obstack, extra_arg, 72);
AT(struct _obstack_chunk, limit, 0);
AT(struct _obstack_chunk, prev, 8);
AT(struct re_registers, start, 8);
AT(struct re_registers, end, 16);
AT(struct argp, parser, 8);
AT(struct argp, args_doc, 16);
AT(struct argp, doc, 24);
AT(struct argp, children, 32);
AT(struct argp, help_filter, 40);
AT(struct argp_option, doc, 32);
AT(struct argp_child, header, 16);
AT(struct argp_state, argv, 16);
AT(struct argp_state, input, 40);
AT(struct argp_state, child_inputs, 48);
AT(struct argp_state, name, 64);
AT(struct argp_state, err_stream, 72);
AT(struct argp_state, out_stream, 80);
AT(ENTRY, data, 8);
AT(FTS, fts_child, 8);
AT(FTS, fts_array, 16);
AT(FTS, fts_path, 32);
AT(FTS, fts_compar, 56);
AT(FTSENT, fts_parent, 8);
AT(FTSENT, fts_link, 16);
AT(FTSENT, fts_accpath, 40);
AT(FTSENT, fts_path, 48);
AT(FTSENT, fts_statp, 104);
AT(struct mntent, mnt_opts, 24);
AT(struct aiocb, aio_sigevent, 32);
AT(struct ifaddrs, ifa_name, 8);
AT(struct ifaddrs, ifa_addr, 24);
AT(struct ifaddrs, ifa_netmask, 32);
AT(struct ifaddrs, ifa_ifu, 40);
AT(struct ifaddrs, ifa_data, 48);
AT(struct protoent, p_aliases, 8);
AT(struct netent, n_aliases, 8);
AT(struct spwd, sp_pwdp, 8);
AT(struct random_data, end_ptr, 40);
AT(struct dl_phdr_info, dlpi_name, 8);
AT(struct dl_phdr_info, dlpi_phdr, 16);
AT(struct dl_phdr_info, dlpi_tls_data, 56);
_Static_assert(sizeof(struct argp_option) == 48 && sizeof(struct argp_child) == 32, "sizes");
_Static_assert(sizeof(siginfo_t) == 128 && sizeof(wchar_t) == 4, "sizes");
#ifdef __x86_64__
AT(struct sigaction, sa_restorer, 144);
AT(struct msghdr, msg_iov, 16);
_Static_assert(sizeof(struct mmsghdr) == 64 && sizeof(struct iovec) == 16, "sizes");
AT(ucontext_t, uc_mcontext.gregs[0], 40);
AT(ucontext_t, uc_mcontext.gregs[REG_RIP], 168);
AT(ucontext_t, uc_mcontext.gregs[REG_CR2], 216);
AT(ucontext_t, uc_mcontext.fpregs, 224);
#endif
#endif
