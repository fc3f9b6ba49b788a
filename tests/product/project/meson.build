project('sample', 'c')
executable('server', 'server.c', link_with: library('parse', 'parse.c'))
