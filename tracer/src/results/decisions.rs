//! What staff decided about a submission. It is applied after grading, afresh on every run.

use crate::base::points::Points;
use serde::{Serialize, Serializer};
use std::fmt;

/// Points to add or to take, in hundredths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offset(pub i64);

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Adjustment {
    pub points: Offset,
    pub reason: String,
    /// The one member of a team whom it is for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub member: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
pub enum Lateness {
    /// `by` is Moodle's own wording, and `percent` is taken for each of the `days` begun.
    Stated { by: String, days: u64, percent: Points },
    /// Canvas does not say by how much.
    Marked,
    /// The worksheet's status does not settle it.
    Unclear { status: String },
}

/// A grade in the gradebook that brkcheck did not write, and left there.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct KeptGrade {
    pub student: String,
    pub grade: String,
    pub ours: Points,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Decisions {
    /// The score before them.
    #[serde(rename = "earned_score")]
    pub earned: Option<Points>,
    #[serde(rename = "late", skip_serializing_if = "Option::is_none")]
    pub lateness: Option<Lateness>,
    pub late_penalty: Points,
    pub adjustments: Vec<Adjustment>,
    #[serde(rename = "kept_grades", skip_serializing_if = "Vec::is_empty")]
    pub kept: Vec<KeptGrade>,
    /// The member of a team whose own adjustments count towards the score.
    #[serde(skip)]
    pub member: Option<String>,
}

impl Decisions {
    pub fn is_empty(&self) -> bool {
        !self.concern_student() && self.lateness.is_none() && self.kept.is_empty()
    }

    /// Whether the student's report has anything to say of them.
    pub fn concern_student(&self) -> bool {
        let is_late = matches!(self.lateness, Some(Lateness::Stated { .. } | Lateness::Marked));
        is_late || !self.adjustments.is_empty()
    }

    /// Without what concerns only the other members of a team.
    pub fn for_member(&self, member: Option<&str>) -> Self {
        let mut own = Self { member: member.map(String::from), ..self.clone() };
        own.adjustments.retain(|adjustment| adjustment.member.is_none() || adjustment.member.as_deref() == member);
        own
    }

    pub fn adjusted_by(&self) -> Offset {
        let counts = |adjustment: &&Adjustment| adjustment.member.is_none() || adjustment.member == self.member;
        Offset(self.adjustments.iter().filter(counts).map(|adjustment| adjustment.points.0).sum())
    }

    /// The final score, which is never below 0.
    pub fn applied_to(&self, earned: Points) -> Points {
        Points(earned.saturating_sub(self.late_penalty).0.saturating_add_signed(self.adjusted_by().0))
    }
}

impl Lateness {
    /// A share of what was earned, not compounded, and at most all of it.
    pub fn penalty(&self, earned: Points) -> Points {
        let Self::Stated { days, percent, .. } = self else { return Points::ZERO };
        let all = Points::whole(100);
        earned.scaled(Points(percent.0.saturating_mul(*days)).min(all), all)
    }
}

impl Offset {
    pub fn to_number(self) -> f64 {
        self.0 as f64 / 100.0
    }
}

impl fmt::Display for Offset {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{:+}", self.to_number())
    }
}

impl Serialize for Offset {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0 % 100 == 0 {
            serializer.serialize_i64(self.0 / 100)
        } else {
            serializer.serialize_f64(self.to_number())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_penalty_is_not_compounded_and_stops_at_everything() {
        let penalty = |days| Lateness::Stated { by: String::new(), days, percent: Points(1250) }.penalty(Points(7900));
        assert_eq!([1, 2, 8, 9, u64::MAX].map(penalty), [988, 1975, 7900, 7900, 7900].map(Points));
    }

    #[test]
    fn a_member_has_the_teams_adjustments_and_their_own_and_never_under_zero() {
        let adjustment = |points, member: Option<&str>| Adjustment {
            points: Offset(points),
            reason: String::new(),
            member: member.map(String::from),
        };
        let adjustments = vec![adjustment(100, None), adjustment(50, Some("Al")), adjustment(-9000, Some("Bo"))];
        let team = Decisions { adjustments, late_penalty: Points(1000), ..Decisions::default() };
        let score = |member| team.for_member(member).applied_to(Points(5000));
        assert_eq!([None, Some("Al"), Some("Bo")].map(score), [4100, 4150, 0].map(Points));
    }
}
