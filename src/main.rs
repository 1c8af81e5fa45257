//! The `lockloom` command.

fn main() -> std::process::ExitCode {
    lockloom::main()
}
