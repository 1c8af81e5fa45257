//! The `lockloom` command.

// Compiled here once more, outside the library, so that it can use nothing that is not public.
#[cfg(test)]
#[allow(dead_code, unused_imports)]
mod cli;

fn main() -> std::process::ExitCode {
    lockloom::main()
}
