// Taint through C++ strings and streams. No run confirms these.
#include "sample.h"
#include <fstream>
#include <iostream>
#include <sstream>
#include <string>
#include <vector>

struct Job { std::string name, command; };

static void run_first(const std::vector<std::string> &commands) {
  system(commands[0].c_str()); // finds taint
}

int main(int argc, char **argv) {
  std::string line;
  std::getline(std::cin, line);
  system(("echo " + line).c_str()); // finds taint
  Job job{argv[argc - 1], "ls"};
  system(job.command.c_str());
  std::ifstream file(job.name); // finds taint
  std::ostringstream out;
  out << "cat " << job.name;
  popen(out.str().c_str(), "r"); // finds taint
  std::vector<std::string> commands;
  commands.push_back(line);
  run_first(commands);
  line = "ls";
  system(line.c_str());
}
