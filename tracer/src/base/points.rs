//! Scores, kept in hundredths so that sums are exact.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use std::fmt;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Points(pub u64);

impl Points {
    pub const ZERO: Self = Self(0);

    pub const fn whole(points: u64) -> Self {
        Self(points * 100)
    }

    pub fn from_number(number: f64) -> Result<Self, &'static str> {
        let hundredths = number * 100.0;
        let valid = (0.0..=1e8).contains(&hundredths) && (hundredths - hundredths.round()).abs() < 1e-6;
        if valid {
            Ok(Self(hundredths.round() as u64))
        } else {
            Err("points run from 0 to 1000000, with at most two decimals")
        }
    }

    pub fn to_number(self) -> f64 {
        self.0 as f64 / 100.0
    }

    pub fn is_zero(&self) -> bool {
        *self == Self::ZERO
    }

    pub fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    /// `self` times `to` over `from`, to the nearest hundredth.
    pub fn scaled(self, to: Self, from: Self) -> Self {
        let from = u128::from(from.0.max(1));
        Self(((u128::from(self.0) * u128::from(to.0) + from / 2) / from) as u64)
    }

    /// Divides `self` in proportion to the weights, with nothing left over.
    pub fn share(self, weights: &[Self]) -> Vec<Self> {
        let sum = weights.iter().copied().sum::<Self>();
        let part_of = |weight: u64| self.scaled(Self(weight), sum).0;
        let mut shares = Vec::new();
        let mut so_far = 0;
        for weight in weights {
            shares.push(Self(part_of(so_far + weight.0) - part_of(so_far)));
            so_far += weight.0;
        }
        // A test that has any weight must cost something.
        for (index, weight) in weights.iter().enumerate() {
            let is_owed = shares[index].0 == 0 && weight.0 > 0;
            if is_owed
                && let Some(largest) = shares.iter_mut().max()
                && largest.0 > 1
            {
                largest.0 -= 1;
                shares[index].0 = 1;
            }
        }
        shares
    }
}

impl std::ops::Add for Points {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl std::ops::AddAssign for Points {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl std::iter::Sum for Points {
    fn sum<I: Iterator<Item = Self>>(points: I) -> Self {
        Self(points.map(|points| points.0).sum())
    }
}

impl fmt::Display for Points {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.pad(&self.to_number().to_string())
    }
}

impl Serialize for Points {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if self.0.is_multiple_of(100) {
            serializer.serialize_u64(self.0 / 100)
        } else {
            serializer.serialize_f64(self.to_number())
        }
    }
}

impl<'de> Deserialize<'de> for Points {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_number(f64::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_add_up_and_print_plainly() {
        let shares = Points::whole(1).share(&[Points(5), Points(5), Points(0), Points(5)]);
        assert_eq!(shares.iter().map(Points::to_string).collect::<Vec<_>>(), ["0.33", "0.34", "0", "0.33"]);
        assert_eq!(serde_json::to_string(&shares.into_iter().sum::<Points>()).unwrap(), "1");
    }
}
