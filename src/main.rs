//! The `upsbridge` program.

fn main() -> std::process::ExitCode {
    upsbridge::main()
}
