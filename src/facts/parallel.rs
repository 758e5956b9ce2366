//! Works on the items of a stream side by side, and takes the results in the stream's order.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

/// How many items for each thread may be begun and not yet taken.
const BACKLOG: usize = 4;

struct Queue<R> {
    /// The results that wait for their turn.
    waiting: BTreeMap<usize, R>,
    begun: usize,
    taken: usize,
    /// Whether no further item is to be begun.
    is_closed: bool,
}

/// Closes the queue when a thread leaves, so that none waits for one that has panicked.
struct Leaving<'a, R>(&'a Mutex<Queue<R>>, &'a Condvar);

impl<R> Drop for Leaving<'_, R> {
    fn drop(&mut self) {
        lock(self.0).is_closed = true;
        self.1.notify_all();
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Buffers that are used again. Were they freed, the results that stay would be strewn among them.
#[derive(Default)]
pub(super) struct Spares<T>(Mutex<Vec<T>>);

impl<T: Default> Spares<T> {
    pub(super) fn take(&self) -> T {
        lock(&self.0).pop().unwrap_or_default()
    }

    pub(super) fn give(&self, spare: T) {
        lock(&self.0).push(spare);
    }
}

/// Calls `take(work(item))` for each item in order, until it breaks. `work` runs on up to `threads`
/// threads of their own, whose memory is free for others when they end. A single item starts none.
pub(crate) fn map_in_order<T: Send, R: Send>(
    threads: usize,
    mut items: impl Iterator<Item = T> + Send,
    work: impl Fn(T) -> R + Sync,
    mut take: impl FnMut(R) -> ControlFlow<()> + Send,
) {
    let first: Vec<T> = items.by_ref().take(threads.min(2)).collect();
    let is_alone = first.len() < 2;
    let mut items = first.into_iter().chain(items);
    if is_alone {
        _ = items.try_for_each(|item| take(work(item)));
        return;
    }
    let (items, taker) = (Mutex::new(items.enumerate()), Mutex::new(Some(take)));
    let queue = Queue { waiting: BTreeMap::new(), begun: 0, taken: 0, is_closed: false };
    let (queue, room) = (Mutex::new(queue), Condvar::new());
    let next = || {
        let is_full = |it: &mut Queue<R>| !it.is_closed && it.begun - it.taken >= BACKLOG * threads;
        let mut state = room.wait_while(lock(&queue), is_full).ok().filter(|it| !it.is_closed)?;
        state.begun += 1;
        drop(state);
        lock(&items).next()
    };
    let serve = || {
        let _leaving = Leaving(&queue, &room);
        while let Some((number, item)) = next() {
            let result = work(item);
            let mut state = lock(&queue);
            state.waiting.insert(number, result);
            // While one thread holds the result whose turn it is, the others find none and go on.
            while let turn = state.taken
                && let Some(result) = state.waiting.remove(&turn)
            {
                drop(state);
                let has_ended = lock(&taker).take_if(|take| take(result).is_break()).is_some();
                state = lock(&queue);
                state.taken += 1;
                state.is_closed |= has_ended;
                room.notify_all();
            }
        }
    };
    thread::scope(|scope| {
        // The work gets done even if the system refuses a thread.
        let started = (0..threads).flat_map(|_| thread::Builder::new().spawn_scoped(scope, serve));
        if started.count() == 0 {
            serve();
        }
    });
}

/// The results of `work`, in the order of the items.
pub(crate) fn map_all<T: Send, R: Send>(
    threads: usize,
    items: Vec<T>,
    work: impl Fn(T) -> R + Sync,
) -> Vec<R> {
    let mut results = Vec::with_capacity(items.len());
    map_in_order(threads, items.into_iter(), work, |result| {
        results.push(result);
        ControlFlow::Continue(())
    });
    results
}

/// The results of two works, which run side by side if there is more than one thread.
pub(crate) fn beside<A: Send, B: Send>(
    threads: usize,
    first: impl FnOnce() -> A + Send,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    let (mut a, mut b) = (None, None);
    let works: Vec<Box<dyn FnOnce() + Send>> =
        vec![Box::new(|| a = Some(first())), Box::new(|| b = Some(second()))];
    map_all(threads.min(2), works, |work| work());
    a.zip(b).expect("every item is worked on")
}
