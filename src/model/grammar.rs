//! Parsing and generating, with a program or with a live model.

use crate::database::{Draft, Options};
use crate::diagnostic::Error;
use crate::grammar::{self, Generated, Parser, Parses, Parsing};

use super::{Model, Program};

impl Program {
    /// The `count` best parses of each sentence, whose words are separated by spaces. With no
    /// sentences, it parses the lattice that the program's own `word` facts form.
    pub fn parse_sentences(
        &self,
        sentences: &[&str],
        count: usize,
        options: &Options,
    ) -> Result<Vec<Parses>, Error> {
        self.parse_sentences_with(sentences, &Parsing::new().top(count), options)
    }

    /// Like [`Program::parse_sentences`], with counts, totals, or a word for the unknown ones.
    pub fn parse_sentences_with(
        &self,
        sentences: &[&str],
        parsing: &Parsing,
        options: &Options,
    ) -> Result<Vec<Parses>, Error> {
        grammar::parse_once(self.draft(options)?, sentences, parsing)
    }

    /// The `count` best distinct sentences of the start symbol, or of one such as
    /// `np[agr = [num = pl]]`. Among those of one degree, the shorter come first.
    pub fn generate(
        &self,
        symbol: Option<&str>,
        count: usize,
        options: &Options,
    ) -> Result<Vec<Generated>, Error> {
        grammar::generate(self.draft(options)?, symbol, count)
    }
}

impl Model {
    /// Whether the program has grammar rules, so that it can parse sentences.
    pub fn is_grammar(&self) -> bool {
        self.database.program.start.is_some()
    }

    /// The sentences that updates have added.
    pub fn sentences(&self) -> Vec<String> {
        self.sentences.texts().collect()
    }

    /// The `count` best parses of a sentence that [`Update::sentence`](crate::Update::sentence) added.
    pub fn parses(&mut self, sentence: &str, count: usize) -> Result<Parses, Error> {
        self.parses_with(sentence, &Parsing::new().top(count))
    }

    /// Like [`Model::parses`], with a count or a total. Those cost about as much as parsing all the
    /// model's sentences once more.
    pub fn parses_with(&mut self, sentence: &str, parsing: &Parsing) -> Result<Parses, Error> {
        self.database.engine.check()?;
        if parsing.unknown.is_some() {
            return Ok(self.parse_sentences_with(&[sentence], parsing)?.remove(0));
        }
        let limit = self.database.options.max_tuples;
        let mut parser = Parser { model: &mut self.database };
        Ok(parser.parses(&self.sentences, &[sentence], parsing, limit)?.remove(0))
    }

    /// Like [`Program::parse_sentences_with`], with the clauses, weights and facts that the model
    /// has now. The sentences are not added to it.
    pub fn parse_sentences_with(
        &self,
        sentences: &[&str],
        parsing: &Parsing,
    ) -> Result<Vec<Parses>, Error> {
        grammar::parse_once(self.draft()?, sentences, parsing)
    }

    /// Like [`Program::generate`], with the clauses, weights and facts that the model has now.
    pub fn generate(&self, symbol: Option<&str>, count: usize) -> Result<Vec<Generated>, Error> {
        grammar::generate(self.draft()?, symbol, count)
    }

    /// The model as it is now, without its sentences.
    pub(crate) fn draft(&self) -> Result<Draft<'_>, Error> {
        self.database.engine.check()?;
        let mut draft = Draft::of(&self.database, &self.database.options);
        self.sentences.leave_out(&draft.program, &mut draft.facts, &draft.dictionary);
        Ok(draft)
    }
}
