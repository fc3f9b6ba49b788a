/* The offsets that the built-in models rely on, checked against the system's headers. */
#define _GNU_SOURCE
#include <glob.h>
#include <grp.h>
#include <locale.h>
#include <netdb.h>
#include <pwd.h>
#include <signal.h>
#include <stddef.h>
#include <stdio.h>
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
