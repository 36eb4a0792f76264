//! The C that stands in for an assignment's driver in a reproducer.

use crate::calls::Role;
use crate::calls::protocol::Success;
use crate::spec::{InitArguments, Service, Spec, Supplier};
use serde_json::{Value, json};

/// For the template.
pub(super) fn values(spec: &Spec) -> Value {
    let definitions = Vec::from_iter(spec.supplies.iter().map(|(name, &service)| definition(name, service)));
    let mut flags: String = spec.defines.iter().chain(&spec.flags).map(|word| flag(word)).collect();
    if spec.is_narrow {
        flags += " -m32";
    }
    json!({
        "limit": if spec.memory.is_supplied() { spec.contract.capacity } else { None },
        "page": spec.memory.page,
        "is_region": spec.memory.source == Supplier::Region,
        "definitions": definitions,
        "init": spec.signatures.has(Role::Init).then(|| statement(spec, Role::Init)),
        "flags": flags,
    })
}

fn flag(define_or_flag: &str) -> String {
    let start = if define_or_flag.starts_with('-') { "" } else { "-D" };
    format!(" {start}{}", define_or_flag.replace("*/", "* /"))
}

/// A call of the init function or the checker, with a look at its result.
pub(super) fn statement(spec: &Spec, role: Role) -> String {
    let name = spec.signatures.name(role);
    let limit = spec.contract.capacity.unwrap_or(0);
    let (arguments, success) = match (role, spec.init.arguments) {
        (Role::Check, _) => (if spec.checker.takes_line { "__LINE__" } else { "" }.into(), spec.checker.success),
        (_, InitArguments::Nothing) => (String::new(), spec.init.success),
        (_, InitArguments::Size) => (limit.to_string(), spec.init.success),
        (_, InitArguments::StartAndSize) => (format!("heap, {limit}"), spec.init.success),
    };
    let failure = match success {
        Success::Any => return format!("{name}({arguments});"),
        Success::True => "== 0",
        Success::Zero => "!= 0",
        Success::NonNegative => "< 0",
    };
    format!("if ({name}({arguments}) {failure})\n\t\tEXPECT(0, \"{name} reports failure\");")
}

fn definition(name: &str, service: Service) -> String {
    let (result, parameters, body) = match service {
        Service::Grow => ("void *", "intptr_t bytes", "return grow(bytes);"),
        Service::GrowInt => ("void *", "int bytes", "return grow(bytes);"),
        Service::GrowPage => {
            ("void *", "void", "void *page = grow(HEAP_PAGE); return page == (void *)-1 ? NULL : page;")
        }
        Service::Reset => ("void ", "void", "heap_end = heap;"),
        Service::Start => ("void *", "void", "return heap;"),
        Service::End => ("void *", "void", "return heap_end;"),
        Service::LastByte => ("void *", "void", "return heap_end - 1;"),
        Service::Size => ("size_t ", "void", "return (size_t)(heap_end - heap);"),
        Service::PageSize => ("size_t ", "void", "return HEAP_PAGE;"),
        Service::Copy => ("void *", "void *to, const void *from, size_t length", "return memmove(to, from, length);"),
        Service::Fill => ("void *", "void *to, int byte, size_t length", "return memset(to, byte, length);"),
        Service::Map => (
            "void *",
            "size_t length",
            "return mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);",
        ),
        Service::Unmap => ("void ", "void *pages, size_t length", "munmap(pages, length);"),
    };
    format!("{result}{name}({parameters}) {{ {body} }}")
}
