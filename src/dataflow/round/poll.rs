//! Waiting for another thread that is probably about to answer.
//!
//! A small update is a few rounds of some microseconds each, and waking a thread costs more than a
//! round. So a thread polls for a moment before it sleeps. It yields between tries, in case the
//! thread that it waits for needs the same core.

use std::time::{Duration, Instant};

const MOMENT: Duration = Duration::from_micros(300);

/// The first result that `attempt` gives within a moment.
pub(crate) fn briefly<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let started = Instant::now();
    loop {
        let result = attempt();
        if result.is_some() || started.elapsed() > MOMENT {
            return result;
        }
        std::thread::yield_now();
    }
}
