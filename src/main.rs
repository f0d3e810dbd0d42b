//! The `cellwarn` program.

fn main() -> std::process::ExitCode {
    cellwarn::main()
}
