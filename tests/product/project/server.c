#include "parse.h"

int main(int argc, char **argv) { return parse(argc)->next != 0; }
