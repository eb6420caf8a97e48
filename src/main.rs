fn main() -> std::process::ExitCode {
    komaki::cli::main()
}
