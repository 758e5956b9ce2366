//! Slopes of degrees, scores against examples, and the search for factors that meet them.
//!
//! A fit works on models of its own, which derive only what the examples need. So it proposes
//! weights and changes nothing, whether it starts from a program or from a live model.

mod assessment;
mod contests;
mod descent;
mod examples;
mod flat;
mod focus;
mod influence;
mod loss;
mod outcome;
pub(crate) mod score;
mod search;
mod select;
mod settings;
mod slopes;
pub(crate) mod trees;
mod wanted;

use std::path::PathBuf;

use crate::database::Draft;
use crate::diagnostic::Error;
use crate::facts::Origin;

use search::Search;
use wanted::Wanted;

pub(crate) use assessment::assess;
pub use assessment::{Assessment, Outcome};
pub use examples::Examples;
pub(crate) use examples::Reader;
pub use outcome::{Ending, Fit, Weight};
pub use score::Score;
pub use settings::{FitProgress, Fitting};
pub(crate) use slopes::sensitivity;
pub use slopes::{ClauseSlope, FactSlope, Sensitivity};

/// Reads a draft's facts, and then the examples.
pub(crate) fn read(draft: &mut Draft<'_>, examples: &Examples) -> Result<Wanted, Error> {
    draft.read(|_| true)?;
    let Draft { program, kinds, dictionary, options, .. } = draft;
    Reader { program, kinds, dictionary, options }.read(examples)
}

/// Fits a draft's factors to examples. The weights may not replace one of `inputs`.
pub(crate) fn fit(
    mut draft: Draft<'_>,
    examples: &Examples,
    settings: &Fitting,
    mut inputs: Vec<PathBuf>,
) -> Result<Fit, Error> {
    let mut search = Search::new(&draft, settings)?;
    if let Some(files) = examples.only_trees()? {
        if settings.selects {
            return Err(Error::invalid(
                "a selection meets degrees, so it cannot be fitted to trees",
            ));
        }
        inputs.extend(
            files.iter().filter_map(|it| {
                if let Origin::File(path) = it { Some(path.clone()) } else { None }
            }),
        );
        return trees::fit(draft, files, search, &inputs);
    }
    let all = read(&mut draft, examples)?;
    if settings.selects && all.is_ranked() {
        return Err(Error::invalid("a selection meets degrees, so it cannot be fitted for ranks"));
    }
    inputs.extend(all.files.iter().cloned());
    settings.out.iter().try_for_each(|file| outcome::stage(file, &inputs, None).map(drop))?;
    let parts = settings.holdout.map(|share| all.split(share, &mut search.rng)).transpose()?;
    let wanted = parts.as_ref().map_or(&all, |[fitted, _]| fitted);

    let outcome = if settings.selects {
        select::fit(&draft, wanted, &mut search)
    } else {
        search.keep_free(&influence::beneath(&draft.program, &wanted.relations()));
        match flat::applies(&draft.program, wanted, &search.free.iter().copied().collect()) {
            true => flat::fit(&draft, wanted, &mut search),
            false => descent::fit(&draft, wanted, &mut search),
        }
    };
    let score = parts.as_ref().map(|[_, held]| |draft: Draft<'_>| score::run(draft, held));
    conclude(draft, search, outcome, &inputs, score)
}

/// Writes the weights that a search has found, and scores them by what was held out.
fn conclude(
    draft: Draft<'_>,
    search: Search<'_>,
    outcome: Result<(), Error>,
    inputs: &[PathBuf],
    score: Option<impl Fn(Draft<'_>) -> Result<Score, Error>>,
) -> Result<Fit, Error> {
    let settings = search.settings;
    let mut fitted = draft.clone();
    fitted.reweigh(|number| search.place(number).map(|at| search.best[at]));
    let mut fit = search.finish(outcome)?;
    if let Some(file) = &settings.out {
        draft.options.warn(outcome::stage(file, inputs, Some(&fit))?.commit()?.as_slice());
    }
    if let Some(score) = score {
        match score(draft).and_then(|before| Ok([before, score(fitted)?])) {
            Err(error) if error.kind() == crate::ErrorKind::Cancelled => {
                fit.ending = Ending::Cancelled
            }
            scores => fit.held_out = Some(scores?),
        }
    }
    Ok(fit)
}
