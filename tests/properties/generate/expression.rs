//! Random expressions of a given kind, aggregates and `degree` among them.

use crate::tree::{Aggregate, Expr, Kind, Literal};

use super::body::Builder;

pub fn fits(kind: Kind, wanted: Kind) -> bool {
    kind == wanted || wanted == Kind::Mixed || (kind, wanted) == (Kind::Int, Kind::Number)
}

fn text(text: &str) -> Expr {
    Expr::Constant(crate::datum::Datum::text(text))
}

impl Builder<'_> {
    pub fn expr(&mut self, mut kind: Kind, depth: u32) -> Expr {
        if self.generator.is_reckless && self.percent(4) {
            kind = Kind::Mixed;
        }
        if depth == 0 || self.percent(25) {
            let variable = self.variable(|variable| fits(variable.kind, kind));
            let variable = variable.filter(|_| self.percent(85));
            return variable.unwrap_or_else(|| Expr::Constant(self.generator.datum(kind)));
        }
        let depth = depth - 1;
        match kind {
            _ if self.percent(8) => {
                Expr::call(self.pick(&["min", "max"]), [self.expr(kind, depth), self.expr(kind, 0)])
            }
            Kind::Int if self.depth < 2 && self.percent(6) => self.aggregate("count", kind),
            Kind::Int => self.integer(depth),
            Kind::Number => self.number(depth),
            Kind::Text => self.text(depth),
            // A pattern rejects a value of another form before a part of it can fail.
            Kind::Mixed if !self.generator.is_reckless && self.percent(50) => {
                self.note("list or term built");
                let (name, count) = self.pick(&[("f", 2), ("g", 1), ("[]", 1), ("[]", 2)]);
                Expr::Call(name, (0..count).map(|_| self.expr(kind, 0)).collect())
            }
            Kind::Mixed => {
                let kind = self.pick(&[Kind::Int, Kind::Number, Kind::Text]);
                self.expr(kind, depth + 1)
            }
        }
    }

    fn integer(&mut self, depth: u32) -> Expr {
        self.note("arithmetic");
        let first = self.expr(Kind::Int, depth);
        match self
            .pick(&["+", "+", "+", "-", "-", "*", "//", "mod", "abs", "pow", "length", "round"])
        {
            name @ ("//" | "mod") => Expr::call(name, [first, self.divisor(Kind::Int)]),
            "abs" => Expr::call(self.pick(&["abs", "-"]), [first]),
            "pow" => Expr::call("pow", [first, Expr::int(self.pick(&[0, 2, 3]))]),
            "length" if self.percent(30) => Expr::call("length", [self.list()]),
            "length" if self.percent(30) => {
                Expr::call("levenshtein", [self.expr(Kind::Text, 0), self.expr(Kind::Text, 0)])
            }
            "length" => Expr::call("length", [self.expr(Kind::Text, depth)]),
            "round" => {
                let half = Expr::call("/", [first, Expr::int(2)]);
                Expr::call(self.pick(&["round", "floor", "ceil"]), [half])
            }
            name => Expr::call(name, [first, self.expr(Kind::Int, 0)]),
        }
    }

    fn number(&mut self, depth: u32) -> Expr {
        self.note("real arithmetic");
        let first = self.expr(Kind::Number, depth);
        let is_reckless = self.generator.is_reckless;
        match self.pick(&[
            "+",
            "-",
            "*",
            "/",
            "/",
            "//",
            "mod",
            "sqrt",
            "exp",
            "floor",
            "to_number",
        ]) {
            name @ ("/" | "//" | "mod") => Expr::call(name, [first, self.divisor(Kind::Number)]),
            "sqrt" if is_reckless => Expr::call(self.pick(&["sqrt", "ln", "exp"]), [first]),
            "sqrt" => {
                let positive = Expr::call("+", [Expr::call("abs", [first]), Expr::int(1)]);
                Expr::call(self.pick(&["sqrt", "ln"]), [positive])
            }
            "exp" => Expr::call("exp", [Expr::call("min", [first, Expr::int(2)])]),
            "floor" if self.percent(30) => {
                Expr::call("similarity", [self.expr(Kind::Text, 0), self.expr(Kind::Text, 0)])
            }
            "floor" => Expr::call(self.pick(&["round", "floor", "ceil"]), [first]),
            "to_number" if is_reckless => Expr::call("to_number", [self.expr(Kind::Text, 0)]),
            "to_number" => Expr::call("to_number", [Expr::call("to_text", [first])]),
            name => Expr::call(name, [first, self.expr(Kind::Number, 0)]),
        }
    }

    /// Unless the generator is reckless, another literal rejects a divisor of 0.
    fn divisor(&mut self, kind: Kind) -> Expr {
        let Some(divisor) = self.variable(|variable| fits(variable.kind, kind)) else {
            return Expr::int(self.pick(&[2, 3, -2]));
        };
        if !self.generator.is_reckless || self.percent(30) {
            self.note("guarded division");
            self.literals.push(Literal::Compare("!=", divisor.clone(), Expr::int(0)));
        }
        divisor
    }

    fn text(&mut self, depth: u32) -> Expr {
        self.note("text function");
        let first = self.expr(Kind::Text, depth);
        match self.generator.rng.u32(..7) {
            0 if self.percent(50) => {
                Expr::call("replace", [first, text("b"), self.expr(Kind::Text, 0)])
            }
            0 | 1 => {
                let kind = self.pick(&[Kind::Number, Kind::Text]);
                Expr::call("concat", [first, self.expr(kind, 0)])
            }
            2 => Expr::call(self.pick(&["lower", "upper", "trim"]), [first]),
            3 => Expr::call("substring", [first, Expr::int(1)]),
            4 => {
                let length = Expr::call("abs", [self.expr(Kind::Int, 0)]);
                Expr::call("substring", [first, Expr::int(0), length])
            }
            5 => self.text_test(),
            _ => Expr::call("to_text", [self.expr(Kind::Mixed, 0)]),
        }
    }

    pub fn list(&mut self) -> Expr {
        match self.generator.rng.u32(..5) {
            0 | 1 => Expr::call("split", [self.expr(Kind::Text, 0), text("b")]),
            2 => Expr::call("concat", [self.list(), self.list()]),
            _ => Expr::call("[]", [self.expr(Kind::Mixed, 0), self.expr(Kind::Mixed, 0)]),
        }
    }

    /// The argument of an atom that takes a value apart.
    pub fn pattern(&mut self) -> Expr {
        self.note("pattern");
        let (name, count) = self.pick(&[("f", 2), ("g", 1), ("[]", 1), ("|", 2), ("|", 2)]);
        let parts = (0..count).map(|_| match self.generator.rng.u32(..10) {
            0 => self.pattern(),
            1 => Expr::Wildcard,
            2 => self.expr(Kind::Mixed, 0),
            _ => self.fresh(Kind::Mixed, false),
        });
        Expr::Call(name, parts.collect())
    }

    pub fn text_test(&mut self) -> Expr {
        if self.percent(25) {
            return Expr::call("matches", [self.expr(Kind::Text, 0), text("^a|b$")]);
        }
        let name = self.pick(&["contains", "starts_with", "ends_with"]);
        Expr::call(name, [self.expr(Kind::Text, 0), self.expr(Kind::Text, 0)])
    }

    /// An aggregate or a `degree`, and its kind.
    pub fn reading(&mut self) -> (Kind, Expr) {
        if self.depth == 2 || self.percent(30) {
            return (Kind::Number, self.degree());
        }
        let function = self.pick(&["count", "count", "sum", "sum", "min", "max", "avg"]);
        let kind = match function {
            "count" => Kind::Int,
            "sum" => self.pick(&[Kind::Int, Kind::Number]),
            "avg" => Kind::Number,
            _ => self.pick(&[Kind::Int, Kind::Int, Kind::Number, Kind::Mixed]),
        };
        (kind, self.aggregate(function, kind))
    }

    /// A degree that rounding may have touched is coarsened, since values must match exactly.
    pub fn degree(&mut self) -> Expr {
        self.note("degree");
        let atom = self.lookup();
        if self.generator.is_dyadic || self.tree.relations[atom.relation].level == 0 {
            return Expr::Degree(atom);
        }
        let scale = Expr::Constant(crate::datum::Datum::Real(16.123_456_789));
        let steps = Expr::call("floor", [Expr::call("*", [Expr::Degree(atom), scale])]);
        Expr::call("/", [steps, Expr::int(16)])
    }

    pub fn aggregate(&mut self, function: &'static str, kind: Kind) -> Expr {
        self.note(function);
        if self.depth > 0 {
            self.note("nested aggregate");
        }
        let (first_local, visible) = (self.next_variable, self.scope.len());
        let outer = std::mem::take(&mut self.literals);
        self.depth += 1;
        self.fill();
        if self.percent(25)
            && let Some(key) = self.variable(|variable| variable.number < first_local)
            && let Some(local) = self.variable(|variable| variable.number >= first_local)
        {
            self.note("outer variable in a comparison");
            let comparison = self.pick(&["<", ">=", "!=", "="]);
            self.literals.push(Literal::Compare(comparison, local, key));
        }
        // Brackets around one atom give it no variables of its own.
        while function == "not" && self.literals.len() < 2 {
            self.other();
        }
        let depth = self.pick(&[0, 0, 1]);
        let value = if ["count", "not"].contains(&function) {
            Expr::int(1)
        } else {
            self.expr(kind, depth)
        };
        self.depth -= 1;
        self.scope.truncate(visible);
        let mut body = std::mem::replace(&mut self.literals, outer);
        self.generator.rng.shuffle(&mut body);
        Expr::Aggregate(Box::new(Aggregate { function, value, body, first_local }))
    }
}
