//! What a spec adds to the build of every solution: macros, 32 bits, and the functions that it supplies.

use super::narrow;
use super::recipe::Recipe;
use crate::base::assets;
use crate::spec::{Service, Spec};
use std::ffi::OsString;

pub(super) fn recipe(own: &Recipe, spec: &Spec) -> Recipe {
    let mut recipe = own.clone();
    for unit in &mut recipe.units {
        unit.flags.extend(spec.defines.iter().map(|define| OsString::from(format!("-D{define}"))));
        if spec.is_narrow {
            // A processor of that time has no 64-bit instructions.
            unit.flags.retain(|flag| !flag.as_encoded_bytes().starts_with(b"-march="));
            unit.flags.extend(narrow::compile_flags());
        }
    }
    for (name, &service) in &spec.supplies {
        let service: &str = if spec.is_narrow && service == Service::Grow { Service::GrowInt } else { service }.into();
        recipe.link_flags.push(format!("-Wl,--defsym={name}=supplied_{service}").into());
    }
    if spec.is_narrow {
        recipe.link_flags.extend(narrow::link_flags());
    }
    recipe
}

pub(super) fn objects(spec: &Spec) -> Vec<&'static [u8]> {
    let mut objects = Vec::new();
    if spec.interface.support_sources().next().is_some() {
        objects.push(assets::PRINTF_OBJECT);
    }
    if !spec.supplies.is_empty() {
        objects.push(assets::SUPPLIED_OBJECT);
    }
    if spec.is_narrow {
        objects.push(assets::NARROW_OBJECT);
    }
    objects
}
