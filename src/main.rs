fn main() -> std::process::ExitCode {
    tig_pta::run()
}
