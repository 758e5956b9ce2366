//! What Gradus relies on in differential dataflow's arrangement and its experimental join tactics,
//! tested on a dataflow of those two operators alone.

use std::cell::RefCell;
use std::rc::Rc;

use differential_dataflow::batcher::{Batcher, Extract};
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::operators::join::{Fresh, JoinTactic, join_with_tactic};
use differential_dataflow::trace::TraceReader;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::{Input, Inspect, Probe};
use timely::progress::Antichain;
use timely::progress::frontier::AntichainRef;

use crate::dataflow::exchange::{IndexId, Tag};
use crate::dataflow::index::rows::Layout;
use crate::dataflow::index::{Batch, Indexes, Section, Time, Trace};
use crate::value::degree::Degree;
use crate::value::word::{Word, split_degree};

const INDEX: IndexId = IndexId(0);
/// A row with this word is passing, and leaves its batch with a length of 0.
const PASSING: u32 = u32::MAX;

#[derive(Debug, PartialEq)]
enum Event {
    /// The tactic is asked to join the words of a fresh batch with those of a trace, oldest first.
    Meeting {
        is_first: bool,
        fresh: Vec<u32>,
        trace: Vec<u32>,
    },
    Produced,
    Consumed,
    /// A round has ended. The trace holds these words, oldest first, in so many batches.
    Finished(Vec<u32>, usize),
}

type Log = Rc<RefCell<Vec<Event>>>;

#[derive(Default)]
struct Rows(Vec<u32>, Antichain<Time>);

impl Batcher<Vec<u32>> for Rows {
    fn insert(&mut self, words: &mut Vec<u32>) {
        self.0.append(words);
    }
}

impl Extract for Rows {
    type Time = Time;
    type Output = Batch;

    fn extract<'a>(
        &'a mut self,
        _: AntichainRef<'_, Time>,
    ) -> (Option<Batch>, AntichainRef<'a, Time>) {
        let [high, low] = split_degree(Degree::ONE);
        let rows: Vec<Word> = self.0.drain(..).flat_map(|word| [Word(word), high, low]).collect();
        let first = rows.first().map(|word| word.0);
        let section = Section::new(rows, Layout { width: 3, key: 1 }, false);
        let batch = match first {
            None => None,
            Some(PASSING) => Batch::new(Vec::new(), vec![(Tag::Passing(INDEX), section)]),
            Some(_) => Batch::new(vec![(INDEX, section)], Vec::new()),
        };
        (batch, self.1.borrow())
    }
}

fn words<'a>(sections: impl Iterator<Item = &'a Rc<Section>>) -> Vec<u32> {
    sections
        .flat_map(|it| it.rows().iter().step_by(3).map(|word| word.0).collect::<Vec<u32>>())
        .collect()
}

/// Records each meeting, and answers it with some containers of 600,000 records.
struct Recorder(Log, usize);

impl JoinTactic<Time, Rc<Batch>, Rc<Batch>, Vec<u8>> for Recorder {
    fn prep(
        &mut self,
        a: Vec<Rc<Batch>>,
        b: Vec<Rc<Batch>>,
        fresh: Fresh,
        _: Time,
    ) -> Box<dyn Iterator<Item = Vec<u8>>> {
        let is_first = matches!(fresh, Fresh::Input0);
        let [fresh, trace] = if is_first { [a, b] } else { [b, a] }.map(|batches| {
            let passing = batches.iter().flat_map(|batch| batch.passing.take()).map(|_| PASSING);
            passing.chain(words(batches.iter().filter_map(|batch| batch.section(INDEX)))).collect()
        });
        let log = self.0.clone();
        log.borrow_mut().push(Event::Meeting { is_first, fresh, trace });
        Box::new((0..self.1).map(move |_| {
            log.borrow_mut().push(Event::Produced);
            vec![0; 600_000]
        }))
    }
}

fn run(rounds: Vec<Vec<u32>>, containers: usize) -> Vec<Event> {
    timely::execute_directly(move |worker| {
        let log = Log::default();
        let (mut input, probe, mut trace) = worker.dataflow::<Time, _, _>(|scope| {
            let (input, rows) = scope.new_input::<Vec<u32>>();
            let arranged =
                arrange_core::<_, _, _, Trace>(rows, Pipeline, "Indexes", |_, _| Rows::default());
            let (trace, consumer) = (arranged.trace.clone(), log.clone());
            let joined = join_with_tactic(
                arranged.clone(),
                arranged,
                "Steps",
                Recorder(log.clone(), containers),
            );
            let consumed = joined.inspect_core(move |event| {
                consumer.borrow_mut().extend(event.ok().map(|_| Event::Consumed))
            });
            (input, consumed.probe().0, trace)
        });
        trace.set_logical_compaction(Antichain::new().borrow());
        trace.set_physical_compaction(Antichain::new().borrow());
        let indexes = Indexes(trace);
        for (mut rows, next) in rounds.into_iter().zip(1..) {
            input.send_batch(&mut rows);
            input.advance_to(next);
            worker.step_while(|| probe.less_than(&next));
            let sections = indexes.sections(INDEX);
            log.borrow_mut().push(Event::Finished(words(sections.iter()), sections.len()));
        }
        log.take()
    })
}

fn meeting(is_first: bool, fresh: &[u32], trace: &[u32]) -> Event {
    Event::Meeting { is_first, fresh: fresh.to_vec(), trace: trace.to_vec() }
}

#[test]
fn a_fresh_batch_meets_the_trace_before_it_and_then_the_trace_with_it() {
    let mut events = run((0..200).map(|word| vec![word]).collect(), 0);
    events.retain(|event| matches!(event, Event::Meeting { .. }));
    let all: Vec<u32> = (0..200).collect();
    let expected = (0..200).flat_map(|at| {
        [meeting(true, &all[at..=at], &all[..at]), meeting(false, &all[at..=at], &all[..=at])]
    });
    assert_eq!(events, expected.collect::<Vec<Event>>());
}

#[test]
fn a_batch_of_length_zero_still_reaches_the_tactic() {
    assert!(run(vec![vec![1], vec![PASSING]], 0).contains(&meeting(true, &[PASSING], &[1])));
}

#[test]
fn a_handle_that_holds_back_nothing_reads_every_batch_in_order_and_they_are_few() {
    let events = run((0..1000).map(|word| vec![word]).collect(), 0);
    let ends = events.iter().filter_map(|event| match event {
        Event::Finished(words, batches) => Some((words, *batches)),
        _ => None,
    });
    let ends: Vec<(&Vec<u32>, usize)> = ends.collect();
    assert_eq!(ends.len(), 1000);
    for ((words, batches), last) in ends.into_iter().zip(0..) {
        assert!(words.iter().copied().eq(0..=last) && batches <= 22, "{batches} batches");
    }
}

#[test]
fn the_join_pauses_for_its_consumer_and_a_round_ends_after_its_last_output() {
    let events = run(vec![vec![1]], 10);
    let place = |wanted| events.iter().position(|event| *event == wanted).unwrap();
    assert!(events[place(Event::Consumed)..].contains(&Event::Produced));
    let before_the_end = &events[..place(Event::Finished(vec![1], 1))];
    assert_eq!(before_the_end.iter().filter(|event| **event == Event::Consumed).count(), 20);
}
