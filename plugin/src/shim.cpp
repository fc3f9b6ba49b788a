// Registers the pass, and turns what it says into LLVM's diagnostics.

#include "llvm-c/Core.h"
#include "llvm/Config/llvm-config.h"
#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/DiagnosticPrinter.h"
#include "llvm/IR/Module.h"
#include "llvm/Passes/PassBuilder.h"
#if LLVM_VERSION_MAJOR >= 22
#include "llvm/Plugins/PassPlugin.h"
#else
#include "llvm/Passes/PassPlugin.h"
#endif

#include <cstdio>
#include <cstdlib>
#include <dlfcn.h>
#include <memory>
#include <string>
#include <utility>

static_assert(sizeof(llvm::PassPluginLibraryInfo) ==
                  (LLVM_VERSION_MAJOR >= 22 ? 5 : 4) * sizeof(void *),
              "PluginInfo in lib.rs must have the same size");

extern "C" bool tig_pta_run(llvm::Module *module, const char *parameters, bool isLinked);

namespace {

constexpr const char *passName = "tig-pta";

struct AnnotatePass : llvm::PassInfoMixin<AnnotatePass> {
  std::string parameters;
  bool isLinked;

  // clang and lld have no way to hand parameters to a plugin's pass.
  AnnotatePass(llvm::StringRef own, bool isLinked) : isLinked(isLinked) {
    const char *shared = std::getenv("TIG_PTA_PASS");
    parameters = std::string(shared ? shared : "") + ";" + own.str();
  }

  static llvm::StringRef name() { return passName; }

  llvm::PreservedAnalyses run(llvm::Module &module, llvm::ModuleAnalysisManager &) {
    bool changed = tig_pta_run(&module, parameters.c_str(), isLinked);
    return changed ? llvm::PreservedAnalyses::none() : llvm::PreservedAnalyses::all();
  }
};

struct Warning : llvm::DiagnosticInfo {
  std::string text;

  static int kind() {
    static const int number = llvm::getNextAvailablePluginDiagnosticKind();
    return number;
  }

  explicit Warning(std::string text)
      : DiagnosticInfo(kind(), llvm::DS_Warning), text(std::move(text)) {}

  void print(llvm::DiagnosticPrinter &out) const override { out << text; }
};

// It ends the host, since even the plugin's description has another size in another version.
void requireOurVersion() {
  auto getVersion =
      reinterpret_cast<decltype(&LLVMGetVersion)>(dlsym(RTLD_DEFAULT, "LLVMGetVersion"));
  unsigned version = 0;
  if (getVersion) getVersion(&version, nullptr, nullptr);
  if (version == LLVM_VERSION_MAJOR) return;
  std::string host = getVersion ? "has LLVM " + std::to_string(version)
                                : "has an older LLVM, or is not linked to the shared libLLVM";
  std::fprintf(stderr, "error: the %s plugin is built for LLVM %d, but its host %s\n", passName,
               LLVM_VERSION_MAJOR, host.c_str());
  std::exit(EXIT_FAILURE);
}

void registerPass(llvm::PassBuilder &builder) {
  // A second run, with other parameters, would replace the scopes of the one that was asked for.
  auto isNamed = std::make_shared<bool>(false);
  builder.registerPipelineParsingCallback(
      [isNamed](llvm::StringRef text, llvm::ModulePassManager &passes, auto) {
        bool isOurs = text.consume_front(passName) &&
                      (text.empty() || (text.consume_front("<") && text.consume_back(">")));
        if (isOurs) passes.addPass(AnnotatePass(text, false));
        *isNamed |= isOurs;
        return isOurs;
      });
  auto addWhenOptimizing = [isNamed](bool isLinked) {
    return [=](llvm::ModulePassManager &passes, llvm::OptimizationLevel level, auto...) {
      if (level != llvm::OptimizationLevel::O0 && !*isNamed)
        passes.addPass(AnnotatePass("", isLinked));
    };
  };
  builder.registerPipelineEarlySimplificationEPCallback(addWhenOptimizing(false));
  builder.registerFullLinkTimeOptimizationEarlyEPCallback(addWhenOptimizing(true));
}

} // namespace

extern "C" void tig_pta_describe(llvm::PassPluginLibraryInfo *info, const char *version) {
  requireOurVersion();
  *info = {LLVM_PLUGIN_API_VERSION, passName, version, registerPass};
}

extern "C" void tig_pta_remark(llvm::Function *function, bool changedIt, const char *text) {
  llvm::LLVMContext &context = function->getContext();
  if (changedIt)
    context.diagnose(llvm::OptimizationRemark(passName, "Annotated", function) << text);
  else
    context.diagnose(llvm::OptimizationRemarkMissed(passName, "Unmodelled", function) << text);
}

extern "C" void tig_pta_warn(llvm::Module *module, const char *text) {
  std::string file = module->getSourceFileName();
  module->getContext().diagnose(
      Warning(std::string(passName) + " left " + file + " unchanged: " + text));
}
