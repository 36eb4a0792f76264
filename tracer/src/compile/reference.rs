//! A spec's reference library: a build of the allocator crate with the spec's policy written into it.

use super::Compiler;
use crate::base::assets;
use crate::base::error::{Error, Result};
use crate::calls::Role;
use crate::elf::{Library, section};
use crate::spec::{Spec, Supplier};
use osmem::{Policy, Terms};

fn with_policy(built: &[u8], spec: &Spec) -> Result<Vec<u8>> {
    let policy = spec.reference_policy().to_bytes();
    let Some(place) = section(built, Policy::SECTION).filter(|place| place.len() == policy.len()) else {
        return Err(Error::system("prepare the reference library", "it has no place for a policy"));
    };
    let mut bytes = built.to_vec();
    bytes[place].copy_from_slice(&policy);
    let terms = spec.contract.terms(spec.memory.source == Supplier::Region).to_bytes();
    if let Some(place) = section(built, Terms::SECTION).filter(|place| place.len() == terms.len()) {
        bytes[place].copy_from_slice(&terms);
    }
    Ok(bytes)
}

/// For brkcheck's own use, where the names that it exports do not matter.
pub fn reference(spec: &Spec) -> Result<Library> {
    let (library, _) = assets::reference(spec.reference_exports());
    let bytes = with_policy(library, spec)?;
    let mut signatures = spec.reference_signatures();
    // Its init function is how it learns that the heap is supplied, so that is called even if the spec has none.
    if let Some(init) = spec.interface.functions.get(&Role::Init).filter(|_| spec.memory.is_supplied()) {
        signatures.names.insert(Role::Init, init.clone());
    }
    Ok(Library { is_reference: true, ..Library::new(bytes, &signatures, "the reference library")? })
}

/// With the spec's own function names. Only a spec that renames one needs a compiler.
pub fn exportable_reference(spec: &Spec, compiler: &Compiler) -> Result<Vec<u8>> {
    let (library, object) = assets::reference(spec.reference_exports());
    let stock = spec.reference_signatures();
    let renamed = stock.names.iter().filter(|(role, name)| spec.signatures.name(**role) != *name);
    let mut flags: Vec<_> =
        renamed.map(|(&role, name)| format!("-Wl,--defsym={}={name}", spec.signatures.name(role))).collect();
    if flags.is_empty() {
        return with_policy(library, spec);
    }
    // The object also holds the other interfaces' code, which nothing exported leads to.
    flags.push("-Wl,--gc-sections".into());
    with_policy(&compiler.link_object(object, &flags)?, spec)
}
