//! A source as its tokens: a hash that spacing and comments do not change, and whether a function is still a stub.

use crate::diagnose::{Kind, Span, Tokens};

/// A longer file is hashed as it is, since its tokens would take a hundred times its size in memory.
const LONGEST_SOURCE: usize = 512 << 10;
const HASH_DIGITS: usize = 32;

pub struct Code<'a> {
    text: &'a str,
    tokens: Tokens<'a>,
}

impl<'a> Code<'a> {
    pub fn read(text: &'a str) -> Self {
        let mut tokens = Tokens::default();
        tokens.add_file(if text.len() > LONGEST_SOURCE { "" } else { text });
        Self { text, tokens }
    }

    /// Gives `None` if there is nothing but spacing and comments.
    pub fn hash(&self) -> Option<String> {
        let file = &self.tokens.files[0];
        let mut directives = file.directives.iter().filter(|directive| !directive.is_empty()).peekable();
        let mut plain = String::from(if self.text.len() > LONGEST_SOURCE { self.text } else { "" });
        let mut add_directives_before = |offset: usize, plain: &mut String| {
            while let Some(directive) = directives.next_if(|directive| self.tokens.all[directive.start].offset < offset)
            {
                let words: Vec<_> = directive.clone().map(|place| self.tokens.at(place)).collect();
                *plain += &format!("#\n{}\n\n", words.join("\n"));
            }
        };
        for token in &self.tokens.all[file.code.clone()] {
            add_directives_before(token.offset, &mut plain);
            plain += token.text;
            plain.push('\n');
        }
        add_directives_before(usize::MAX, &mut plain);
        if plain.is_empty() {
            return None;
        }
        Some(blake3::hash(plain.as_bytes()).to_hex()[..HASH_DIGITS].into())
    }

    pub fn has_function(&self) -> bool {
        self.code()
            .any(|place| self.tokens.at(place) == ")" && self.tokens.at(place + 1) == "{" && !self.is_type(place))
    }

    /// Whether the bracket at this place ends the attributes of a struct.
    fn is_type(&self, closer: usize) -> bool {
        closer > 0 && self.tokens.at(closer - 1) == ")"
    }

    /// Whether a function does more than return a constant. Gives `None` if it is not defined here.
    pub fn does_something(&self, function: &str) -> Option<bool> {
        let tokens = &self.tokens;
        let is_plain = |place: usize| match tokens.at(place) {
            "return" | "(" | ")" | ";" | "*" | "-" => true,
            _ => (tokens.is(place, Kind::Word) || tokens.is(place, Kind::Number)) && tokens.at(place + 1) != "(",
        };
        let named = self.code().filter(|&place| tokens.at(place) == function && tokens.at(place + 1) == "(");
        let body = named.map(|place| tokens.after(place + 1)).find(|&place| tokens.at(place) == "{")?;
        Some(!tokens.inside(body).all(is_plain))
    }

    fn code(&self) -> Span {
        self.tokens.files[0].code.clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_spacing_and_comments_leave_the_hash_as_it_is() {
        let hash = |text| Code::read(text).hash();
        let original = hash("#define A 1\nint f(int a) { return a + +A; }\nchar *s = \"a // b\";\n#undef A");
        for same in [
            "/* Mine. */\n  # define A \\\n 1 // one\nint\nf (int a)\n{\n\treturn a+ +A;\n}char*s=\"a // b\";\n#undef A\n",
            "#define/**/A 1\n\n// \"\nint f(int/* ' */a){return a + + A;} char *s = \"a // b\" ;\n#undef A",
        ] {
            assert_eq!(hash(same), original, "{same}");
        }
        for other in [
            "#define A 1\nint f(int b) { return b + +A; }\nchar *s = \"a // b\";\n#undef A",
            "#define A 2\nint f(int a) { return a + +A; }\nchar *s = \"a // b\";\n#undef A",
            "#define A 1\nint f(int a) { return a ++A; }\nchar *s = \"a // b\";\n#undef A",
            "#define A 1\nint f(int a) { return a + +A; }\nchar *s = \"a  // b\";\n#undef A",
            "#define A 1\n#undef A\nint f(int a) { return a + +A; }\nchar *s = \"a // b\";",
        ] {
            assert_ne!(hash(other), original, "{other}");
        }
        assert_eq!(hash(" // Nothing yet.\n"), None);
    }

    #[test]
    fn a_stub_only_returns_a_constant() {
        let does_something = |text| Code::read(text).does_something("f");
        assert_eq!(does_something("void *f(int n); void *f(int n) { (void)n; return (void *)-1; }"), Some(false));
        assert_eq!(does_something("void *f(int n) { return sbrk(n); }"), Some(true));
        assert_eq!(does_something("void *g(int n) { return f(n); }"), None);
    }
}
