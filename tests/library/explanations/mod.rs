//! Proofs, the chain and consequence, on the paper's examples and others.

mod why_not;

use gradus::{Options, Program, Reason, Update};

use crate::shorthand::{load, show, show_changes};

const PAPER: &str = ".7 :: p(X) :- X = phi.  .5 :: p(X) :- X = phi.  .9 :: p(X) :- X = psi.";

fn steps(text: &str) -> Vec<String> {
    let chain = Program::parse(text).unwrap().chain(None, &Options::new()).unwrap();
    let rises = chain.rises.iter();
    rises
        .map(|rise| format!("{} {}{:?}={}", rise.step, rise.relation, rise.tuple, rise.degree))
        .collect()
}

#[test]
fn the_papers_model_follows_a_weight() {
    let mut model = load(PAPER);
    assert_eq!(show(&model, "p"), "p(psi)=0.9 p(phi)=0.7");
    assert_eq!(show_changes(model.update(&Update::new().weight("1", 0.4))), "p(phi):0.7>0.5");
}

#[test]
fn the_papers_atom_has_two_proof_trees() {
    let proofs = load(PAPER).why("p(phi)", 5).unwrap();
    let trees = proofs.roots().iter().map(|&root| match proofs[root].reason {
        Reason::Derived { number, .. } => {
            (number, proofs[root].degree, proofs[root].children.len())
        }
        _ => panic!("p(phi) is not stated"),
    });
    assert_eq!(trees.collect::<Vec<_>>(), [(1, 0.7, 0), (2, 0.5, 0)]);
}

#[test]
fn the_papers_consequence_holds_up_to_its_degree() {
    let mut model = load(PAPER);
    assert_eq!(model.counterexample("0.7 :: p(X) :- X = phi."), Ok(None));
    let found = model.counterexample("0.71 :: p(X) :- X = phi.").unwrap().unwrap();
    assert_eq!(found.bindings, [("X".to_owned(), "phi".into())]);
    assert_eq!((found.degree, found.required), (0.7, 0.71));
}

#[test]
fn the_papers_chain_converges_at_its_first_step() {
    assert_eq!(steps(PAPER), ["1 p[phi]=0.7", "1 p[psi]=0.9"]);
    assert_eq!(Program::parse(PAPER).unwrap().chain(None, &Options::new()).unwrap().converged, 1);
}

#[test]
fn an_aggregate_that_reads_no_relation_delays_no_step() {
    assert_eq!(
        steps(
            "a(3).  b(N) :- a(M), N = count { X in 1..M }.  c(X) :- a(X).  d(X) :- a(X), not b(X)."
        ),
        ["1 a[3]=1", "2 b[3]=1", "2 c[3]=1"]
    );
}

#[test]
fn a_proof_through_comparisons_has_only_true_leaves() {
    let mut model = load(
        "0.9 :: age(ann, 12).  0.5 :: age(ann, 30).  age(ann, 70).  0.75 :: person(ann).
         0.5 :: working(P) :- person(P), age(P, A), A >= 18, A < 65.",
    );
    let proofs = model.why("working(ann)", 3).unwrap();
    let &[root] = proofs.roots() else { panic!("there is one proof") };
    let leaves = proofs[root].children.iter().map(|&id| (proofs[id].atom(), proofs[id].degree));
    assert_eq!(
        leaves.collect::<Vec<_>>(),
        [("person(ann)".to_owned(), 0.75), ("age(ann, 30)".to_owned(), 0.5)]
    );
    assert_eq!(proofs[root].degree, 0.25);
}
