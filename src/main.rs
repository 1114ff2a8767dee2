fn main() -> std::process::ExitCode {
    taktd::cli::main()
}
