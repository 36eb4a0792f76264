//! Holds a graded class against itself, its gradebook and the last run. It is done afresh each time, and no score
//! depends on it.

use super::copies::{self, Starter};
use super::gradebook::Gradebook;
use super::heading::Heading;
use super::standings::Standings;
use super::teams::Teams;
use crate::base::error::Result;
use crate::results::{Review, Row};

/// The rows have their final scores.
pub fn review(
    heading: &Heading,
    rows: &[Row],
    gradebook: Option<&Gradebook>,
    starter: &Starter,
    standings: &mut Standings,
) -> Result<Review> {
    let teams = Teams::of(rows, gradebook);
    let copies = copies::find(rows, starter, &|places| teams.is_one_team(places));
    let mut review = Review { copies, ..Review::default() };
    teams.list(rows, &mut review);
    standings.compare(rows, &mut review)?;
    // A merge into a new folder has no last run but those of its shards.
    if !standings.are_known() {
        review.moved.clone_from(&heading.moved);
    }
    // One more student deals everybody after them to another shard.
    if heading.shard.is_some() {
        review.new.clear();
        review.gone.clear();
    }
    Ok(review)
}
