//! Fills in the files under `support/templates`. Values in HTML are escaped.

use crate::base::assets;
use minijinja::{AutoEscape, Environment, Value};
use std::sync::LazyLock;

static TEMPLATES: LazyLock<Environment> = LazyLock::new(|| {
    let mut templates = Environment::new();
    templates.set_syntax(
        minijinja::syntax::SyntaxConfig::builder()
            .keep_trailing_newline(true)
            .build()
            .expect("the syntax is the default"),
    );
    templates
        .set_auto_escape_callback(|name| if name.ends_with(".html") { AutoEscape::Html } else { AutoEscape::None });
    templates.set_loader(|name| Ok(source(name)));
    templates
});

fn source(name: &str) -> Option<String> {
    let text = assets::file(&format!("support/templates/{name}"))?;
    // Scripts and styles are included as they are, whatever braces they have.
    let is_literal = name.ends_with(".js") || name.ends_with(".css");
    Some(if is_literal { format!("{{% raw %}}{text}{{% endraw %}}") } else { text.into() })
}

pub fn render(name: &str, values: serde_json::Value) -> String {
    let rendered =
        TEMPLATES.get_template(name).and_then(|template| template.render(Value::from(minijinja::value::Serde(values))));
    rendered.expect("the built-in templates are valid")
}
