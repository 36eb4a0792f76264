//! Runs many sequences in one process, which is put back as it was before each.
//!
//! It gives the observation that a backend would, but that a call which stands still for a moment counts as hung.
//! It gives none for a sequence that does anything unusual, or for an allocator that cannot be reset.

use super::audit::{Audit, Stream, observe};
use super::execution::Origin;
use super::interposed::Interposed;
use super::mailbox::Heard;
use crate::backend::driver::{OWN_RESIDENT, Rig, Task};
use crate::backend::load::load_batch;
use crate::backend::{Event, Job, Program, Reader};
use crate::calls::protocol::{FLAG_HANDS_OFF, FLAG_NO_STORES, FLAG_QUICK_EXIT, Record};
use crate::calls::{Observation, Role};
use crate::sys::parallel::locked;
use crate::sys::{Allowance, Deadline, Stall};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

/// Starting a process costs more than a batch saves, if most are soon lost.
const MOST_LOSSES: u32 = 16;
/// The interposer ends a call that spins. This is for one that it cannot end.
const STALL: Duration = Duration::from_millis(250);

/// The processes that run one allocator's batches. They outlive the workers, which borrow them.
pub struct Batches<'a> {
    rig: Rig<'a>,
    idle: Mutex<Vec<Server>>,
    losses: AtomicU32,
}

/// One worker's way to run batches. It starts no process until it is used.
pub struct Batcher<'a> {
    batches: &'a Batches<'a>,
    server: Option<Server>,
}

struct Server {
    /// Holds the process to the memory limit, between batches too. Declared first, so that it ends first.
    _watch: Deadline,
    driver: Interposed,
    origin: Origin,
}

impl<'a> Batches<'a> {
    pub(in crate::backend) fn new(rig: &Rig<'a>) -> Self {
        Self { rig: rig.clone(), idle: Mutex::default(), losses: AtomicU32::new(0) }
    }

    pub fn batcher(&self) -> Batcher<'_> {
        Batcher { batches: self, server: None }
    }
}

impl Drop for Batches<'_> {
    /// Each process is then waited for, and so they end side by side.
    fn drop(&mut self) {
        for server in locked(&self.idle).iter() {
            server.driver.process.kill_all();
        }
    }
}

impl Batcher<'_> {
    /// Answers for the first few of the jobs, and for at least one.
    pub fn run(&mut self, jobs: &[Job]) -> Vec<Option<Observation>> {
        let alike = jobs.iter().take_while(|job| suits(job) && job.flags == jobs[0].flags).count();
        if alike == 0 || self.batches.losses.load(Relaxed) >= MOST_LOSSES {
            return vec![None];
        }
        let task = Task { rig: &self.batches.rig, job: &jobs[0], pin: None, tester: None };
        let Some(server) = self.server.take().or_else(|| self.borrow_server(task)) else {
            self.batches.losses.store(MOST_LOSSES, Relaxed);
            return vec![None];
        };
        let (mut runs, is_whole) = server.run(task, &jobs[..alike]);
        if is_whole && !runs.is_empty() {
            self.server = Some(server);
        } else {
            self.batches.losses.fetch_add(1, Relaxed);
            runs.truncate(alike - 1);
            runs.push(None);
        }
        runs
    }

    fn borrow_server(&self, task: Task) -> Option<Server> {
        let Some(server) = locked(&self.batches.idle).pop() else {
            // An instrumented library's constructors must tell all that any later batch may want.
            let flags = task.job.flags & !FLAG_NO_STORES;
            return Server::start(Task { job: &Job { flags, ..*task.job }, ..task });
        };
        server.driver.process.join_this_thread();
        Some(server)
    }
}

impl Drop for Batcher<'_> {
    fn drop(&mut self) {
        locked(&self.batches.idle).extend(self.server.take());
    }
}

fn suits(job: &Job) -> bool {
    matches!(job.program, Program::Sequence(_))
        && job.flags & (FLAG_QUICK_EXIT | FLAG_HANDS_OFF) == FLAG_QUICK_EXIT
        && job.start_break == 0
        && job.pause.is_none()
        && !job.has_lanes()
}

impl Server {
    /// Whatever goes wrong here, the backend meets too or can do without. So it is for the backend to report.
    fn start(task: Task) -> Option<Self> {
        let driver = Interposed::start(task, true).ok()?;
        let watch =
            Deadline::new(driver.process.root, Allowance { total: Duration::MAX, stall: None, may_sleep: true });
        watch.limit_resident(task.rig.limits.memory + OWN_RESIDENT);
        let deadline = Deadline::new(driver.process.root, driver.channels.allowance(task));
        if !completes(&driver, &deadline) {
            return None;
        }
        let channels = &driver.channels;
        let mut audit = Audit::new(task, &Origin::new(task), &Stream::new(&channels.stdout));
        let is_whole = driver.first_reader().finish(&channels.ring, |event| {
            if let Event::Record(slot) = event {
                audit.take(slot);
            }
        });
        if !is_whole || !audit.is_sound {
            return None;
        }
        let mut origin = audit.state;
        origin.collector.note_loaded(task.rig.library.functions.contains_key(&Role::HeaderSize));
        channels.stdout.take();
        channels.stderr.take();
        Some(Self { _watch: watch, driver, origin })
    }

    /// Also gives whether the process can take another batch.
    fn run(&self, task: Task, jobs: &[Job]) -> (Vec<Option<Observation>>, bool) {
        let Self { driver, .. } = self;
        load_batch(jobs, |position, word| driver.word(position).store(word, Relaxed));
        let reader = driver.next_reader();
        let stall = Stall { ring: driver.channels.ring.clone(), limit: Some(STALL) };
        let allowance = Allowance { total: task.rig.limits.time, stall: Some(stall), may_sleep: false };
        let deadline = Deadline::from_now(driver.process.root, allowance);
        driver.order();
        let is_alive = completes(driver, &deadline);

        let (mut runs, is_ring_whole) = self.read(task, jobs, reader);
        if let Some(first) = runs.iter_mut().flatten().next() {
            first.time = deadline.used();
        }
        (runs, is_alive && is_ring_whole)
    }

    fn read(&self, task: Task, jobs: &[Job], mut reader: Reader) -> (Vec<Option<Observation>>, bool) {
        let channels = &self.driver.channels;
        let mut streams = [&channels.stdout, &channels.stderr].map(Stream::new);
        let mut runs = Vec::with_capacity(jobs.len());
        let mut records = Vec::new();
        reader.drain(&channels.ring, |event| {
            let (Event::Record(slot), Some(job)) = (event, jobs.get(runs.len())) else { return };
            if slot.record != Record::SequenceEnded {
                return records.push(slot);
            }
            runs.push(observe(Task { job, ..task }, &self.origin, (&records, slot), &mut streams));
            records.clear();
        });
        let has_stray_records = !reader.is_through(&channels.ring) || !records.is_empty();
        (runs, !has_stray_records)
    }
}

/// Waits for the driver, and gives whether it lives to take another order.
fn completes(driver: &Interposed, deadline: &Deadline) -> bool {
    deadline.mind_mailbox();
    loop {
        match driver.listen() {
            Heard::Outcome(_) => return deadline.overrun().is_none(),
            Heard::Ended | Heard::Letter(_) => return false,
            Heard::Silence => {}
        }
    }
}
