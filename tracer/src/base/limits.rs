//! What a submission may use. The defaults lie well above what honest ones need.

use crate::base::text;
use serde::{Deserialize, Serialize};
use std::time::Duration;
use strum::{EnumString, IntoStaticStr, VariantNames};

#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Limits {
    /// For one test. Time spent waiting for a busy processor does not count.
    pub time: Duration,
    pub memory: u64,
    /// For standard output, standard error and each file.
    pub output: u64,
    /// Calls and syscalls in one log.
    pub log: u64,
    /// Processes and threads.
    pub processes: u64,
    pub files: u64,
    pub build_time: Duration,
    pub build_memory: u64,
    pub build_output: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(2),
            memory: 1 << 30,
            output: 4 << 20,
            log: 100_000,
            processes: 16,
            files: 64,
            build_time: Duration::from_secs(20),
            build_memory: 2 << 30,
            build_output: 32 << 20,
        }
    }
}

/// One of the limits, other than a test's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, EnumString, IntoStaticStr, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Limit {
    Memory,
    Output,
    Log,
    Processes,
    Files,
    BuildTime,
    BuildMemory,
    BuildOutput,
}

impl Limit {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// Reads `NAME=NUMBER`, where the number may end in K, M or G.
pub fn parse_setting(setting: &str) -> Result<(Limit, u64), String> {
    let (name, value) = setting.split_once('=').ok_or("write it as NAME=NUMBER, such as memory=2G")?;
    let limit = name.parse().map_err(|_| format!("the limits are {}", text::listing(Limit::VARIANTS, "and")))?;
    let digits = value.trim_end_matches(char::is_alphabetic);
    let unit = match value[digits.len()..].to_ascii_uppercase().trim_end_matches(['I', 'B']) {
        "" => Some(1),
        "K" => Some(1 << 10),
        "M" => Some(1 << 20),
        "G" => Some(1 << 30),
        _ => None,
    };
    let number = digits.parse::<u64>().ok().zip(unit).and_then(|(number, unit)| number.checked_mul(unit));
    let number = number.filter(|number| (1..1 << 40).contains(number));
    Ok((limit, number.ok_or("the value is a whole number from 1 to 1023G, which may end in K, M or G")?))
}

impl Limits {
    pub fn syscalls_in_a_call(&self) -> u64 {
        self.log.div_ceil(500).max(50)
    }

    /// For all the runs of one test that brkcheck makes up, together.
    pub fn time_for_many_runs(&self) -> Duration {
        (self.time * 5).max(Duration::from_secs(5))
    }

    pub fn set(&mut self, limit: Limit, value: u64) {
        match limit {
            Limit::Memory => self.memory = value,
            Limit::Output => self.output = value,
            Limit::Log => self.log = value,
            Limit::Processes => self.processes = value,
            Limit::Files => self.files = value,
            Limit::BuildTime => self.build_time = Duration::from_secs(value),
            Limit::BuildMemory => self.build_memory = value,
            Limit::BuildOutput => self.build_output = value,
        }
    }

    /// "the memory limit of 1 GiB (--limit memory=N)".
    pub fn describe(&self, limit: Limit) -> String {
        let value = match limit {
            Limit::Memory => text::bytes(self.memory),
            Limit::Output => format!("{} for each stream and file", text::bytes(self.output)),
            Limit::Log => format!("{} calls and syscalls, and {} in one call", self.log, self.syscalls_in_a_call()),
            Limit::Processes => format!("{} processes and threads", self.processes),
            Limit::Files => text::count(self.files, "new file"),
            Limit::BuildTime => format!("{} s", self.build_time.as_secs()),
            Limit::BuildMemory => text::bytes(self.build_memory),
            Limit::BuildOutput => text::bytes(self.build_output),
        };
        let name = limit.name();
        format!("the {name} limit of {value} (--limit {name}=N)")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_take_units_and_refuse_nonsense() {
        assert_eq!(parse_setting("memory=2G"), Ok((Limit::Memory, 2 << 30)));
        assert_eq!(parse_setting("output=64KiB"), Ok((Limit::Output, 64 << 10)));
        for wrong in ["memory", "memory=0", "memory=1T", "mem=1", "log=99999999999999G", "log=é"] {
            assert!(parse_setting(wrong).is_err(), "{wrong}");
        }
    }
}
