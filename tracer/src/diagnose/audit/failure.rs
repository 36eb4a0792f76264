//! What the audit needs to know of a finding.

use crate::calls::Role;
use crate::results::{Difference, Fault, Finding, Violation};
use crate::spec::Spec;

#[derive(Default)]
pub(super) struct Failure {
    pub call: usize,
    /// It differs from the model, and broke no rule of safety.
    pub differs: bool,
    /// The call returned what it must not, so the blocks that are taken to be in use are not those that it meant.
    pub has_bad_result: bool,
    /// The functions that gave them.
    pub wrong_statistics: Vec<Role>,
    /// The first wrong line, if they were printed.
    pub wrong_line: Option<String>,
}

impl Failure {
    pub fn of(spec: &Spec, finding: &Finding, last_call: usize) -> Self {
        let direct = finding.fault.consequence().unwrap_or(finding);
        let call = direct.call.max(finding.call).unwrap_or(last_call).min(last_call);
        let mut failure = Self { call, differs: matches!(*direct.fault, Fault::Differs(_)), ..Self::default() };
        match &*direct.fault {
            Fault::Unsafe {
                violation: Violation::Overlap { .. } | Violation::NeverGranted { .. } | Violation::NullOnValid,
                ..
            } => failure.has_bad_result = true,
            Fault::Differs(Difference::Statistics { wrong, .. }) => {
                let roles = wrong.iter().filter_map(|statistic| spec.signatures.role(&statistic.function));
                failure.wrong_statistics = roles.collect();
            }
            Fault::Differs(Difference::Miscount { .. }) => {
                failure.wrong_statistics = vec![Role::FreeBlocks, Role::AllocatedBlocks];
            }
            Fault::Differs(Difference::Printout { call, actual, .. }) if call.role == Role::PrintStatistics => {
                failure.wrong_statistics = vec![call.role];
                failure.wrong_line = Some(actual.clone().unwrap_or_default());
            }
            _ => {}
        }
        failure
    }
}
