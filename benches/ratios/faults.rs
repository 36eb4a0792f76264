//! Makes one-line faults in a correct source, by patterns on its text. It shares nothing with brkcheck's own edits.

use regex::Regex;

/// Each is as likely as any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Operator,
    Constant,
    Variable,
    Field,
    Statement,
    Term,
    Negation,
}

pub const KINDS: [Kind; 7] =
    [Kind::Operator, Kind::Constant, Kind::Variable, Kind::Field, Kind::Statement, Kind::Term, Kind::Negation];

const OPERATORS: [&[&str]; 7] = [
    &[" < ", " <= ", " > ", " >= ", " == ", " != "],
    &[" + ", " - ", " * ", " / "],
    &[" && ", " || "],
    &[" += ", " -= ", " = ", " *= "],
    &["++", "--"],
    &[" << ", " >> "],
    &[" & ", " | ", " ^ ", " % "],
];

#[derive(Clone)]
pub struct Fault {
    pub kind: Kind,
    /// From 1.
    pub line: usize,
    pub function: Option<String>,
    /// `None` takes the line away.
    pub text: Option<String>,
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }
}

fn pattern(text: &str) -> Regex {
    Regex::new(text).expect("the pattern is valid")
}

/// The first group of each match.
fn found<'a>(pattern: &Regex, text: &'a str) -> Vec<regex::Match<'a>> {
    pattern.captures_iter(text).filter_map(|groups| groups.get(1)).collect()
}

fn distinct<'a>(pattern: &Regex, text: &'a str) -> Vec<&'a str> {
    let mut words = Vec::from_iter(found(pattern, text).iter().map(|word| word.as_str()));
    words.sort_unstable();
    words.dedup();
    words
}

/// For each line, the name and text of the function whose body it lies in.
fn functions(lines: &[&str]) -> Vec<Option<(String, String)>> {
    let head = pattern(r"^( {4})?\w[\w *]*[ *](\w+)\(.*\)( \{)?$");
    let mut functions = vec![None; lines.len()];
    let mut index = 0;
    while index < lines.len() {
        if let Some(groups) = head.captures(lines[index]).filter(|groups| !["if", "for", "while"].contains(&&groups[2]))
        {
            let closer = format!("{}}}", groups.get(1).map_or("", |indent| indent.as_str()));
            let end = index + lines[index..].iter().position(|line| *line == closer).expect("a function ends");
            functions[index + 1..end].fill(Some((groups[2].to_owned(), lines[index..end].join("\n"))));
            index = end;
        }
        index += 1;
    }
    functions
}

/// Every fault of a kind: for each place, the ways to get it wrong. Many will not compile.
pub fn places(source: &str, kind: Kind) -> Vec<Vec<Fault>> {
    let lines = Vec::from_iter(source.lines());
    let is_constant = pattern(r"^(#define \w+\S* |const \w+ \w+ = )");
    let patterns = Patterns::new(source);
    let mut places = Vec::new();
    for (index, function) in functions(&lines).into_iter().enumerate() {
        let line = lines[index];
        let start = match (&function, is_constant.find(line)) {
            (Some(_), _) => 0,
            (None, Some(name)) => name.end(),
            (None, None) => continue,
        };
        let (function, body) = function.unzip();
        let fault = |text| Fault { kind, line: index + 1, function: function.clone(), text };
        if kind == Kind::Statement && patterns.statement.is_match(line) && !patterns.declared.is_match(line) {
            // A statement that is all of a branch leaves an empty one.
            let is_guarded = lines[index - 1].ends_with(')') || lines[index - 1].ends_with("else");
            places.push(vec![fault(is_guarded.then(|| line.replace(line.trim(), ";")))]);
        }
        for (piece, others) in patterns.pieces(kind, line, body.as_deref().unwrap_or("")) {
            let is_quoted = line[..piece.start].matches('"').count() % 2 == 1;
            let texts = others.iter().map(|other| [&line[..piece.start], other, &line[piece.end..]].concat());
            let faults = Vec::from_iter(texts.filter(|text| text != line).map(Some).map(fault));
            if piece.start >= start && !is_quoted && !faults.is_empty() {
                places.push(faults);
            }
        }
    }
    places
}

struct Patterns<'a> {
    statement: Regex,
    declared: Regex,
    word: Regex,
    number: Regex,
    field: Regex,
    term: Regex,
    condition: Regex,
    constants: Vec<&'a str>,
    fields: Vec<&'a str>,
    globals: Vec<&'a str>,
}

impl<'a> Patterns<'a> {
    fn new(source: &'a str) -> Self {
        let field = pattern(r"(?:->|\w\.)([a-z]\w+)");
        let operand = r"(?:[\w.]|->)+(?:\([\w ]*\))?";
        Self {
            statement: pattern(r"^\s+[\w*].*;$"),
            declared: pattern(r"(?:\b(?:size_t|u?int\w*|long|bool|Node) |\w\* |\w \*)([a-z]\w*)(?:[;,)]| =)"),
            word: pattern(r"(?:^|[^\w>.])([A-Za-z]\w*)"),
            number: pattern(r"\b(\d+)\b"),
            term: pattern(&format!(r"( [-+*] {operand}| (?:&&|\|\|) !?{operand}(?: [<>=!]=? {operand})?)")),
            condition: pattern(r"\b(?:if|while) \((.*)\)(?: \{)?$"),
            constants: distinct(
                &pattern(r"\b(STATUS_\w+|M[AIE][XNT]\w*|ALIGNMENT|\w+_(?:SIZE|THRESHOLD|BLOCKS)|LARGE)\b"),
                source,
            ),
            fields: distinct(&field, source),
            globals: distinct(
                &pattern(r"(?m)^(?:static |    )?(?:size_t |Node |struct \w+ \*)(\w+)(?: = (?:0|NULL))?;"),
                source,
            ),
            field,
        }
    }

    /// The pieces of a line that a kind of fault can hit, each with what could take its place.
    fn pieces(&self, kind: Kind, line: &str, function: &str) -> Vec<(std::ops::Range<usize>, Vec<String>)> {
        let mut pieces = Vec::new();
        let mut swap = |pattern: &Regex, family: &[&str]| {
            for word in found(pattern, line).into_iter().filter(|word| family.contains(&word.as_str())) {
                pieces.push((word.range(), family.iter().map(|&other| other.into()).collect()));
            }
        };
        match kind {
            Kind::Variable => swap(&self.word, &[distinct(&self.declared, function), self.globals.clone()].concat()),
            Kind::Field => swap(&self.field, &self.fields),
            Kind::Constant => {
                swap(&self.word, &self.constants);
                swap(&self.word, &["true", "false"]);
                for number in found(&self.number, line) {
                    let value: u64 = number.as_str().parse().expect("digits");
                    let others = [value + 1, value.saturating_sub(1), value * 2, value / 2, value + 8, value * 10];
                    pieces.push((number.range(), others.map(|other| other.to_string()).to_vec()));
                }
            }
            Kind::Operator => {
                for family in OPERATORS {
                    for (start, sign) in
                        family.iter().filter(|sign| **sign != " = ").flat_map(|sign| line.match_indices(sign))
                    {
                        pieces.push((start..start + sign.len(), family.iter().map(|&other| other.into()).collect()));
                    }
                }
            }
            Kind::Term => pieces.extend(found(&self.term, line).iter().map(|term| (term.range(), vec![String::new()]))),
            Kind::Negation => {
                for condition in found(&self.condition, line) {
                    pieces.push((condition.range(), vec![format!("!({})", condition.as_str())]));
                }
            }
            Kind::Statement => {}
        }
        pieces
    }
}

impl Fault {
    pub fn applied(&self, source: &str) -> String {
        let mut lines = Vec::from_iter(source.lines());
        match &self.text {
            Some(text) => lines[self.line - 1] = text,
            None => drop(lines.remove(self.line - 1)),
        }
        lines.join("\n") + "\n"
    }
}
