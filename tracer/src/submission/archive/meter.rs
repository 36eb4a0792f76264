//! Bounds the bytes that come out of a decoder.

use super::Unreadable;
use std::io::{self, Read};

pub struct Meter {
    limit: u64,
    used: u64,
}

/// Keeps its own failure, which the caller's error would not tell from a failure to store.
struct Metered<'a> {
    source: &'a mut dyn Read,
    meter: &'a mut Meter,
    failure: Option<Unreadable>,
}

impl Meter {
    pub fn new(limit: u64) -> Self {
        Self { limit, used: 0 }
    }

    pub fn charge(&mut self, bytes: u64) -> Result<(), Unreadable> {
        self.used += bytes;
        if self.used > self.limit { Err(Unreadable::TooLarge(self.limit)) } else { Ok(()) }
    }

    /// Lets `store` read from `source`, and gives the number of bytes that it read.
    pub fn pass(
        &mut self,
        source: &mut dyn Read,
        store: impl FnOnce(&mut dyn Read) -> io::Result<()>,
    ) -> Result<u64, Unreadable> {
        let before = self.used;
        let mut metered = Metered { source, meter: self, failure: None };
        let stored = store(&mut metered);
        if let Some(failure) = metered.failure {
            return Err(failure);
        }
        stored.map_err(Unreadable::NotStored)?;
        Ok(self.used - before)
    }
}

impl Metered<'_> {
    fn read_and_charge(&mut self, buffer: &mut [u8]) -> Result<usize, Unreadable> {
        let count = self.source.read(buffer).map_err(Unreadable::damaged)?;
        self.meter.charge(count as u64)?;
        Ok(count)
    }
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.read_and_charge(buffer) {
            Ok(count) => Ok(count),
            Err(failure) => {
                let error = io::Error::other(failure.to_string());
                self.failure = Some(failure);
                Err(error)
            }
        }
    }
}
