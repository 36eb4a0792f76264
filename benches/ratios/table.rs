//! The printed table: each row is a ratio, held to its target.

pub enum Target {
    /// We take at most this many times the peer's time.
    AtMost(f64),
    /// The peer takes at least this many times ours.
    FasterBy(f64),
}

pub struct Table {
    pub missed: usize,
}

impl Table {
    /// Prints the heading.
    pub fn new() -> Self {
        println!("{:62}{:>11}{:>11}  {:18}Target", "Work, on one processor", "Ours", "Peer", "Ratio");
        Self { missed: 0 }
    }

    /// Both times are in seconds.
    pub fn row(&mut self, work: &str, ours: f64, peer: f64, target: Target) {
        self.add(work, [ours, peer], with_unit, target);
    }

    pub fn row_of_bytes(&mut self, work: &str, ours: f64, peer: f64, target: Target) {
        self.add(work, [ours, peer], |bytes| format!("{:.1} MB", bytes / 1e6), target);
    }

    fn add(&mut self, work: &str, [ours, peer]: [f64; 2], with_unit: fn(f64) -> String, target: Target) {
        let (ratio, wanted, within) = match target {
            Target::AtMost(most) => {
                (format!("{:.2}x as much", ours / peer), format!("at most {most}"), ours <= peer * most)
            }
            Target::FasterBy(least) => {
                (format!("{:.1}x faster", peer / ours), format!("at least {least}"), ours * least <= peer)
            }
        };
        // A time that is a difference can drown in noise, and then it shows nothing.
        let met = within && ours > 0.0;
        if !met {
            self.missed += 1;
        }
        let mark = if met { "" } else { "MISSED" };
        println!("{work:62}{:>11}{:>11}  {ratio:18}{wanted:13}{mark}", with_unit(ours), with_unit(peer));
    }

    /// `part` of `whole` must be at least this many percent.
    pub fn share(&mut self, work: &str, part: usize, whole: usize, least: usize) {
        let met = 100 * part >= least * whole;
        self.missed += usize::from(!met);
        let share = format!("{}%", 100 * part / whole.max(1));
        let wanted = format!("at least {least}%");
        let mark = if met { "" } else { "MISSED" };
        println!("{work:62}{part:>11}{:>11}  {share:18}{wanted:13}{mark}", format!("of {whole}"));
    }

    /// What a reader needs in order to weigh the row above.
    pub fn note(&self, text: &str) {
        println!("  {text}");
    }
}

fn with_unit(seconds: f64) -> String {
    match seconds {
        0.001.. => format!("{:.1} ms", seconds * 1e3),
        0.000_001.. => format!("{:.1} us", seconds * 1e6),
        _ => format!("{:.0} ns", seconds * 1e9),
    }
}
