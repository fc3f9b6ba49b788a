/* Paths, error codes, wide strings and regular expressions let nothing escape. */
#include "support/expect.h"
#include <charconv>
#include <filesystem>
#include <random>
#include <regex>

namespace fs = std::filesystem;

const void *described;
char digits[32];

struct Mine : std::error_category {
  const char *name() const noexcept override { return "mine"; }
  std::string message(int) const override { return described = this, "mine"; }
} mine;

OPAQUE const char *text_of(const fs::path &path) { return path.c_str(); }
OPAQUE const std::error_category &pass(const std::error_category &category) { return category; }

int main() {
  fs::path folder = fs::path("a folder with a long name") / "inner.d";
  SAME(text_of(*folder.begin()), folder.begin()->native().data());
  fs::create_directories(folder);
  for (const auto &entry : fs::recursive_directory_iterator(folder.parent_path()))
    if (entry.path().extension() == ".d") SAME(text_of(entry), entry.path().native().data());
  for (const auto &entry : fs::directory_iterator(folder.parent_path()))
    SAME(text_of(entry), entry.path().native().data());
  fs::remove_all(folder.parent_path());

  std::error_code code;
  (void)fs::file_size(folder, code);
  SAME(&code.category(), &std::generic_category());
  SAME(code.message().empty() ? nullptr : code.category().name(), std::generic_category().name());
  try {
    (void)fs::file_size(folder);
  } catch (fs::filesystem_error error) {
    SAME(text_of(error.path1()), error.path1().native().data());
  }
  SAME(&pass(mine).default_error_condition(1).category(), &mine);
  std::ios::failure failure("failed", std::error_code(1, mine));
  SAME(&failure.code().category(), &mine);
  SAME(described, &mine);

  std::wstring wide(100, L'x'), moved;
  wide += L"more";
  const wchar_t *before = wide.data();
  moved = std::move(wide);
  SAME(moved.c_str(), before);

  SAME(std::to_chars(digits, digits + sizeof digits, 1.5).ptr, digits + 3);
  std::cmatch match;
  std::regex_search(digits, match, std::regex("[.]([[:digit:]]+)"));
  SAME(match[1].first, digits + 2);
  std::random_device()();
}
