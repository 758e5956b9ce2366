//! Finite domains, which must be pruned and never multiplied out.

use crate::shorthand::{load, show};

#[test]
fn send_and_more_make_money() {
    let model = load(
        ".domain digit = 0..9.
         money(S, E, N, D, M, O, R, Y) :-
             S in digit, E in digit, N in digit, D in digit, M in digit, O in digit, R in digit,
             Y in digit, all_different(S, E, N, D, M, O, R, Y), S > 0, M > 0,
             1000 * S + 100 * E + 10 * N + D + 1000 * M + 100 * O + 10 * R + E
                 = 10000 * M + 1000 * O + 100 * N + 10 * E + Y.",
    );
    assert_eq!(show(&model, "money"), "money(9,5,6,7,1,0,8,2)=1");
}

#[test]
fn eight_queens_have_92_solutions() {
    let each = |part: fn(usize) -> String| (1..=8).map(part).collect::<Vec<String>>().join(", ");
    let (rows, ranges) = (each(|n| format!("Q{n}")), each(|n| format!("Q{n} in 1..8")));
    let (rising, falling) = (each(|n| format!("Q{n} + {n}")), each(|n| format!("Q{n} - {n}")));
    let model = load(&format!(
        "queens({rows}) :- {ranges},
             all_different({rows}), all_different({rising}), all_different({falling})."
    ));
    assert_eq!(model.relation("queens").unwrap().len(), 92);
}

#[test]
fn a_comparison_narrows_a_vast_range() {
    let model = load(
        "p(X) :- X in 1..1000000000, X < 5.
         q(X, Y) :- X in 0..1000000000000000, Y in 1..2, 3 * X = 3000000000000 * Y + 3.",
    );
    assert_eq!(show(&model, "p"), "p(1)=1 p(2)=1 p(3)=1 p(4)=1");
    assert_eq!(show(&model, "q"), "q(1000000000001,1)=1 q(2000000000001,2)=1");
}

#[test]
fn one_member_of_a_vast_range_will_do_where_nothing_else_needs_it() {
    let model = load(
        "size(0). size(4611686018427387903).
         some(N) :- size(N), _Y in 1..N.
         other(N) :- size(N), Y in 1..N, Y != 1.
         empty(N) :- size(N), not (_A in 0..2, _Y in 1..N).",
    );
    assert_eq!(show(&model, "some"), "some(4611686018427387903)=1");
    assert_eq!(show(&model, "other"), "other(4611686018427387903)=1");
    assert_eq!(show(&model, "empty"), "empty(0)=1");
}

#[test]
fn narrowing_keeps_the_solutions_that_rounding_makes() {
    let model = load(
        "p(X - 4611686018427387904) :-
             X in 4611686018427387904..4611686018427387914, X + 0.5 <= 4611686018427387904.",
    );
    assert_eq!(model.relation("p").unwrap().len(), 11);
}

#[test]
fn an_aggregate_runs_through_no_range_that_a_join_rejects() {
    let model = load(
        "size(3). size(4000000000000000000). small(3).
         flat(N) :- size(X), N = count { I in 1..X }, small(X).
         nested(N) :- size(X), N = sum { M : small(_), M = count { I in 1..X } }, small(X).",
    );
    assert_eq!([show(&model, "flat"), show(&model, "nested")], ["flat(3)=1", "nested(3)=1"]);
}
