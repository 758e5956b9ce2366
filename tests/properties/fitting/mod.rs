//! Slopes, scores and fits.

mod scores;
mod searches;
mod slopes;
mod trees;

use gradus::Examples;

use crate::spelling::relation_name;
use crate::tree::Degrees;

fn examples(wanted: &Degrees) -> Examples {
    wanted.iter().fold(Examples::new(), |all, ((relation, tuple), &degree)| {
        all.row(&relation_name(*relation), tuple.iter().map(|it| it.to_value()), degree)
    })
}
