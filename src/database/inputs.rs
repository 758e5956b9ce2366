//! Reads the facts and the weights that a program and its options name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::check::program::{Checked, ClauseId, Fact, RelationId};
use crate::cluster::{Cluster, OTHER_FACTS};
use crate::dataflow::{Facts, FileId};
use crate::diagnostic::{Category, Diagnostic, Error, ErrorKind};
use crate::facts::{FileFacts, Origin, Pace, candidates, locate, read_facts, read_weights};
use crate::syntax::tree::InputFile;
use crate::value::degree::Degree;
use crate::value::dictionary::Dictionary;
use crate::value::schema::{Column, Schema};

use super::options::{Given, Options};

/// The names of the files that facts came from.
#[derive(Clone, Default)]
pub(crate) struct Files {
    names: Vec<Arc<str>>,
    /// The program's own fact files, which no result may replace.
    pub(crate) inputs: Vec<PathBuf>,
}

impl Files {
    /// The origin of a fact that an update stated by itself.
    pub(crate) const NONE: FileId = FileId(0);

    pub(crate) fn id(&mut self, name: &str) -> FileId {
        let known = self.names.iter().position(|known| **known == *name);
        FileId::at(
            1 + known.unwrap_or_else(|| {
                self.names.push(name.into());
                self.names.len() - 1
            }),
        )
    }

    pub(crate) fn name(&self, file: FileId) -> Option<&Arc<str>> {
        self.names.get(file.index().checked_sub(1)?)
    }
}

/// Turns facts into words.
pub(crate) struct Reader<'a> {
    pub(crate) program: &'a Checked,
    pub(crate) options: &'a Options,
    pub(crate) dictionary: &'a mut Dictionary,
    pub(crate) files: &'a mut Files,
    /// For some relations, which arguments of their files are only checked, and read as 0.
    pub(crate) skipped: &'a FxHashMap<RelationId, Vec<bool>>,
}

impl Reader<'_> {
    /// The facts of the program's text and of its files, for the relations that `is_wanted`.
    pub(crate) fn read_all(
        &mut self,
        folder: &Path,
        is_wanted: impl Fn(RelationId) -> bool,
        cluster: Option<&Cluster>,
    ) -> Result<Vec<(RelationId, Facts)>, Error> {
        let (program, mut all, mut errors) = (self.program, Vec::new(), Vec::new());
        let place = |fact: &Fact| program.source.file_and_line(fact.span);
        for facts in program
            .facts
            .chunk_by(|a, b| a.relation == b.relation && place(a).0 == place(b).0)
            .filter(|facts| is_wanted(facts[0].relation))
        {
            let mut words = Facts::new(facts[0].tuple.len(), self.files.id(place(&facts[0]).0));
            for fact in facts {
                let tuple = fact.tuple.iter().map(|value| self.dictionary.intern(value.view()));
                words.push(tuple, fact.degree, place(fact).1 as u32);
            }
            all.push((facts[0].relation, words));
        }
        let mut sources = sources(program, self.options, folder)?;
        sources.retain(|found| is_wanted(found.0));
        cluster.map_or(Ok(()), |cluster| cluster.agree(sources.len() as u64, OTHER_FACTS))?;
        for (relation, schema, origin) in sources {
            let file = if let Ok(Origin::File(path)) = &origin { Some(path) } else { None };
            self.files.inputs.extend(file.filter(|it| !self.files.inputs.contains(it)).cloned());
            if let Some(cluster) = cluster
                && let Some(runs) =
                    self.read_share(cluster, relation, file.map(PathBuf::as_path), &schema)?
            {
                all.extend(runs.into_iter().map(|facts| (relation, facts)));
                continue;
            }
            match origin.map_err(Error::from).and_then(|it| self.read(relation, &it, &schema)) {
                Ok(runs) => all.extend(runs.into_iter().map(|facts| (relation, facts))),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => errors.extend_from_slice(error.diagnostics()),
            }
        }
        Error::if_any(errors).map(|_| all)
    }

    /// The facts of a file, in one run or more.
    pub(crate) fn read(
        &mut self,
        relation: RelationId,
        origin: &Origin,
        schema: &Schema,
    ) -> Result<Vec<Facts>, Error> {
        let mut warnings = Vec::new();
        let read = self.read_words(relation, origin, schema, &mut warnings);
        self.options.warn(&warnings);
        let read = read?;
        self.options.warn(&read.misread_codes());
        Ok(self.runs(read, origin, schema))
    }

    pub(super) fn read_words(
        &mut self,
        relation: RelationId,
        origin: &Origin,
        schema: &Schema,
        warnings: &mut Vec<Diagnostic>,
    ) -> Result<FileFacts, Error> {
        let options = self.options;
        // Rows may repeat, so only a file far beyond the limit is given up before it is counted.
        let most = options.max_tuples.max(1 << 20).saturating_mul(4).saturating_add(3);
        let skipped = self.skipped.get(&relation).map_or(&[][..], Vec::as_slice);
        let is_cancelled = || options.cancel.is_cancelled();
        let pace = Pace::new(options.threads(), &is_cancelled);
        let mut schema = schema.clone();
        schema.dialect.skips_missing |= options.skips_missing;
        let read = read_facts(origin, &schema, skipped, most, pace, self.dictionary, warnings);
        Some(read.map_err(as_data)?)
            .filter(|read| !read.is_partial)
            .ok_or_else(|| too_many_tuples(options.max_tuples))
    }

    pub(super) fn runs(
        &mut self,
        mut read: FileFacts,
        from: &Origin,
        schema: &Schema,
    ) -> Vec<Facts> {
        let file = self.files.id(&from.to_string());
        read.runs.resize_with(read.runs.len().max(1), Vec::new);
        read.runs.into_iter().map(|it| Facts::from_rows(schema.columns.len(), file, it)).collect()
    }
}

/// How to read a file of a relation's facts that the program does not name.
pub(crate) fn schema(program: &Checked, id: RelationId) -> Schema {
    let relation = program.relation(id);
    let declared = relation.inputs.first().map_or_else(
        || Schema {
            relation: relation.name.to_string(),
            columns: vec![Column::default(); relation.arity],
            ..Schema::default()
        },
        |input| input.schema.clone(),
    );
    Schema { written: Some(program.column_names().swap_remove(id.index())), ..declared }
}

type Found = (RelationId, Schema, Result<Origin, Diagnostic>);

fn is_overridden(options: &Options, relation: &str) -> bool {
    options.inputs.iter().any(|(name, _)| name == relation)
}

fn sources(program: &Checked, options: &Options, folder: &Path) -> Result<Vec<Found>, Error> {
    let mut found = Vec::new();
    for id in program.visible().filter(|&id| !is_overridden(options, &program.relation(id).name)) {
        for input in &program.relation(id).inputs {
            let path = match &input.file {
                InputFile::None => continue,
                InputFile::Named(name) => Ok(folder.join(name)),
                InputFile::Default => locate(folder, &input.schema.relation)
                    .map_err(|error| error.at(program.source.place(input.span))),
            };
            found.push((id, input.schema.clone(), path.map(Origin::File)));
        }
    }
    for (name, input) in &options.inputs {
        let id = program.find_relation(name)?;
        let mut schema = schema(program, id);
        schema.dialect.skips_missing = input.skips_missing;
        found.push((id, schema, Ok(input.origin.clone())));
    }
    if found.iter().filter(|found| matches!(found.2, Ok(Origin::Stdin))).count() > 1 {
        return Err(Error::invalid("standard input can supply only one relation"));
    }
    Ok(found)
}

pub(crate) fn possible_files(program: &Checked, options: &Options, folder: &Path) -> Vec<PathBuf> {
    let inputs = program
        .relations
        .iter()
        .filter(|relation| !is_overridden(options, &relation.name))
        .flat_map(|relation| &relation.inputs);
    let declared = inputs.flat_map(|input| match &input.file {
        InputFile::None => Vec::new(),
        InputFile::Named(name) => vec![folder.join(name)],
        InputFile::Default => candidates(folder, &input.schema.relation),
    });
    let given = options.inputs.iter().filter_map(|(_, input)| {
        if let Origin::File(path) = &input.origin { Some(path.clone()) } else { None }
    });
    declared.chain(given).collect()
}

pub(crate) fn weight(
    program: &Checked,
    clause: &str,
    factor: Given,
) -> Result<(ClauseId, Degree), Diagnostic> {
    let id = program.find_clause(clause)?;
    let factor = factor.map_err(|factor| {
        Diagnostic::error(format!(
            "the factor {factor} for {} is outside [0, 1]",
            program.clauses[&id].title()
        ))
    })?;
    Ok((id, factor))
}

fn as_data(error: Error) -> Error {
    error.in_category(Category::Data)
}

pub(crate) fn weights_in(
    program: &Checked,
    origin: &Origin,
    options: &Options,
) -> Result<Vec<(ClauseId, Degree)>, Error> {
    let mut diagnostics = Vec::new();
    let mut weights: FxHashMap<ClauseId, (Degree, usize)> = FxHashMap::default();
    for row in read_weights(origin, &mut diagnostics).map_err(as_data)? {
        let error = match weight(program, &row.clause, Ok(row.weight)) {
            Ok((id, factor)) => match *weights.entry(id).or_insert((factor, row.place.line)) {
                (first, _) if first == factor => continue,
                (_, line) => Diagnostic::error(format!(
                    "line {line} gives {} another weight",
                    program.clauses[&id].title()
                )),
            },
            Err(error) => error,
        };
        diagnostics.push(error.at(row.place));
        if diagnostics.len() >= crate::diagnostic::limits::ERRORS {
            break;
        }
    }
    options.warn(&Error::if_any(diagnostics).map_err(as_data)?);
    Ok(weights.into_iter().map(|(id, (factor, _))| (id, factor)).collect())
}

/// The factor of every clause: its own, unless a file of weights or an option gives another.
pub(crate) fn weights(
    program: &Checked,
    options: &Options,
) -> Result<FxHashMap<ClauseId, Degree>, Error> {
    let mut weights: FxHashMap<ClauseId, Degree> =
        program.clauses.iter().map(|(&id, clause)| (id, clause.weight)).collect();
    for file in &options.weight_files {
        weights.extend(weights_in(program, &Origin::File(file.clone()), options)?);
    }
    for (clause, factor) in &options.weights {
        weights.extend([weight(program, clause, *factor)?]);
    }
    for (id, ..) in program.written() {
        weights.extend(program.auxiliary_weights(id, weights[&id]));
    }
    Ok(weights)
}

pub(super) const DERIVE_LESS: &str = "raise --max-tuples, or derive less, as with a threshold";

pub(super) fn too_many_tuples(limit: u64) -> Error {
    let error = Diagnostic::error(format!("stopped at the limit of {limit} tuples"));
    Error::new(ErrorKind::Limit, error.with_hint(DERIVE_LESS))
}
