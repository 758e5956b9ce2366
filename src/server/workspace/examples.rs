//! The examples, from the flags or from uploads, and how the model meets them.
//! They are scored when a page asks, once for each version, so they slow no update.

use std::collections::BTreeMap;
use std::sync::Arc;

use gradus::{Assessment, Examples, Outcome, Score};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::Workspace;
use crate::server::response::Object;
use crate::session::explain::atom;
use crate::session::{Failure, json};

/// How many misses are listed, and how many examples plotted beside them.
const WORST: usize = 50;
const PLOTTED: usize = 600;

/// The name and the content of each relation's file.
type Uploads = BTreeMap<String, (String, Arc<[u8]>)>;

pub(super) struct Scored {
    pub(super) examples: Examples,
    /// There are none if the flags gave the examples.
    uploads: Uploads,
    request: ExamplesRequest,
    /// The last assessment, and the version that it is of.
    latest: (Assessment, u64),
    /// The score at the baseline or, if they came later, when the examples did.
    reference: Option<Score>,
    is_of_baseline: bool,
}

/// Without a `relation`, it only changes how the files that were uploaded are read.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(in crate::server) struct ExamplesRequest {
    relation: Option<String>,
    pub(in crate::server) name: Option<String>,
    closed: bool,
    /// Columns, with commas between them.
    rank: String,
}

impl Workspace {
    /// Reads the examples that the flags name. Their files are not needed again.
    pub(crate) fn give_examples(&mut self, examples: &Examples) -> Result<(), Failure> {
        let examples = self.session.model.read_examples(examples)?;
        self.set_examples(examples, Uploads::new(), ExamplesRequest::default())
    }

    fn set_examples(
        &mut self,
        examples: Examples,
        uploads: Uploads,
        request: ExamplesRequest,
    ) -> Result<(), Failure> {
        let model = &self.session.model;
        let assessment = model.assess(&examples, WORST, PLOTTED)?;
        self.tuning.examples = Some(Scored {
            examples,
            uploads,
            request,
            reference: Some(assessment.score),
            is_of_baseline: self.version == self.tuning.baseline_version,
            latest: (assessment, self.version),
        });
        Ok(())
    }

    fn assess(&mut self) -> Result<(), Failure> {
        if let Some(scored) = self.tuning.examples.as_mut().filter(|it| it.latest.1 != self.version)
        {
            scored.latest =
                (self.session.model.assess(&scored.examples, WORST, PLOTTED)?, self.version);
        }
        Ok(())
    }

    /// Makes the present score the one that later ones are compared with.
    pub(super) fn rebase_score(&mut self) {
        // The page shows the failure when it asks for the score.
        let is_known = self.assess().is_ok();
        if let Some(scored) = &mut self.tuning.examples {
            scored.reference = is_known.then_some(scored.latest.0.score);
            scored.is_of_baseline = true;
        }
    }
}

/// Each measure's name and value, and the value of an earlier score.
pub(super) fn measures(score: &Score, earlier: Option<&Score>) -> Json {
    let earlier = earlier.map(Score::measures).unwrap_or_default();
    let each = score.measures().into_iter().enumerate();
    each.map(|(at, (name, value))| json!({ "name": name, "value": value, "old": earlier.get(at).and_then(|it| it.1) }))
        .collect()
}

impl Workspace {
    pub(in crate::server) fn show_examples(&mut self) -> Result<Object, Failure> {
        self.assess()?;
        let Some(scored) = &self.tuning.examples else { return self.view(&Json::Null) };
        let (assessment, _) = &scored.latest;
        let outcome = |it: &Outcome| {
            json!({
                "relation": &*it.relation,
                "tuple": json::tuple(&it.tuple).to_string(),
                "atom": atom(&it.relation, &it.tuple),
                "wanted": self.level(it.wanted),
                "derived": self.level(it.derived),
                "rank": it.rank,
            })
        };
        let files = scored.uploads.iter().map(|(relation, (name, _))| json!([relation, name]));
        self.view(&json!({
            "files": files.collect::<Json>(),
            "closed": scored.request.closed,
            "rank": scored.request.rank,
            "is_ranked": matches!(assessment.score, Score::Ranks { .. }),
            "examples": assessment.score.examples(),
            "measures": measures(&assessment.score, scored.reference.as_ref()),
            "is_of_baseline": scored.is_of_baseline,
            "worst": assessment.worst.iter().map(outcome).collect::<Json>(),
            "sample": assessment.sample.iter().map(outcome).collect::<Json>(),
        }))
    }

    /// An upload replaces the earlier one for its relation, and the examples of the flags.
    pub(in crate::server) fn upload_examples(
        &mut self,
        request: ExamplesRequest,
        name: String,
        bytes: Vec<u8>,
    ) -> Result<Object, Failure> {
        let known = self.tuning.examples.as_ref();
        let mut uploads = known.map(|it| it.uploads.clone()).unwrap_or_default();
        if let Some(relation) = request.relation.clone() {
            uploads.insert(relation, (name, bytes.into()));
        }
        let mut examples =
            uploads.iter().fold(Examples::new(), |all, (relation, (name, bytes))| {
                all.bytes(relation, name, bytes.clone())
            });
        let columns = request.rank.split(',').map(str::trim).filter(|column| !column.is_empty());
        examples =
            columns.fold(if request.closed { examples.closed() } else { examples }, Examples::rank);
        self.warnings.take();
        let examples = self.session.model.read_examples(&examples)?;
        self.set_examples(examples, uploads, request)?;
        self.subscribers.tell_pages();
        self.object(format_args!(r#","warnings":{}"#, json::texts(&self.warnings.take())))
    }

    pub(in crate::server) fn remove_examples(&mut self) -> Result<Object, Failure> {
        self.tuning.examples = None;
        self.subscribers.tell_pages();
        self.object("")
    }
}
