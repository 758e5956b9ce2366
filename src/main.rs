//! The `gradus` command. It is a crate of its own, so it can use only the library's public API.

mod cli;
#[cfg(feature = "server")]
mod server;
mod session;
mod state;

// With the Python module, the library has it.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    cli::main()
}
