//! The `gradus` command. It is a crate of its own, so it can use only the library's public API.

mod cli;
#[cfg(feature = "server")]
mod server;
mod session;
mod state;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// By default mimalloc holds freed pages for a second, which is longer than most runs. The buffers
/// that growing tables leave behind would then add half as much again to the peak.
#[expect(unsafe_code, reason = "mimalloc's options have no safe interface")]
fn return_freed_memory_at_once() {
    // The bindings have no name for `mi_option_purge_delay`, which precedes this one.
    const PURGE_DELAY: libmimalloc_sys::mi_option_t = libmimalloc_sys::mi_option_use_numa_nodes - 1;
    // SAFETY: options may be set while no other thread runs, and none has been started.
    unsafe { libmimalloc_sys::mi_option_set_default(PURGE_DELAY, 0) }
}

fn main() -> std::process::ExitCode {
    return_freed_memory_at_once();
    cli::main()
}
