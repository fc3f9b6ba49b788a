server: server.o parse.o
