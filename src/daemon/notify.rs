//! Runs the operator's notify commands, so that none can hold up the node or another command.

use std::collections::VecDeque;
use std::io;
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

/// The most commands that run at once, not counting those that have outlasted [`PATIENCE`].
const MAX_RUNNING: usize = 32;
/// A command that has run for this long is left to itself, and the next one starts.
const PATIENCE: Duration = Duration::from_secs(2);
/// The most commands that wait for their turn. A further one is dropped, with a warning.
const MAX_WAITING: usize = 100_000;
const POLL: Duration = Duration::from_millis(10);
/// How often commands that have outlasted [`PATIENCE`] are looked at.
const SLOW_POLL: Duration = Duration::from_millis(500);

/// Starts commands in the order given, on a thread that ends with the last clone.
#[derive(Clone)]
pub(super) struct Notifier {
    jobs: mpsc::Sender<Job>,
    waiting: Arc<AtomicUsize>,
}

/// Tells whether one command has run to its end.
#[derive(Clone, Default)]
pub(super) struct Ticket(Arc<AtomicBool>);

struct Job {
    flag: &'static str,
    line: String,
    ticket: Ticket,
}

struct Running {
    job: Job,
    child: Child,
    since: Instant,
}

impl Notifier {
    pub(super) fn start() -> io::Result<Self> {
        let (jobs, queue) = mpsc::channel();
        let waiting = Arc::<AtomicUsize>::default();
        let counter = waiting.clone();
        thread::Builder::new().name("notify".into()).spawn(move || work(&queue, &counter))?;
        Ok(Self { jobs, waiting })
    }

    /// Has the shell run `line`, and returns at once. The log names `flag` if the command fails.
    pub(super) fn run(&self, flag: &'static str, line: String) -> Ticket {
        let ticket = Ticket::default();
        if self.backlog() >= MAX_WAITING {
            tracing::warn!("{flag} was not run, because {MAX_WAITING} commands are waiting");
            return ticket;
        }
        self.waiting.fetch_add(1, Ordering::Relaxed);
        // The thread outlives every sender, so this cannot fail.
        self.jobs.send(Job { flag, line, ticket: ticket.clone() }).ok();
        ticket
    }

    /// How many commands have not been started yet.
    pub(super) fn backlog(&self) -> usize {
        self.waiting.load(Ordering::Relaxed)
    }
}

impl Ticket {
    /// Whether the command has exited, with any status.
    pub(super) fn is_done(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

fn work(queue: &mpsc::Receiver<Job>, waiting_count: &AtomicUsize) {
    let (mut waiting, mut running) = (VecDeque::new(), Vec::<Running>::new());
    loop {
        running.retain_mut(|it| !it.has_ended());
        let recent = running.iter().filter(|it| it.since.elapsed() < PATIENCE).count();
        let room = MAX_RUNNING.saturating_sub(recent).min(waiting.len());
        waiting_count.fetch_sub(room, Ordering::Relaxed);
        running.extend(waiting.drain(..room).filter_map(Running::start));

        let pause = match running.last() {
            None if waiting.is_empty() => Duration::MAX,
            Some(last) if last.since.elapsed() > PATIENCE && waiting.is_empty() => SLOW_POLL,
            _ => POLL,
        };
        match queue.recv_timeout(pause) {
            Ok(job) => waiting.extend([job].into_iter().chain(queue.try_iter())),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

impl Running {
    fn start(job: Job) -> Option<Self> {
        let (shell, option) = if cfg!(windows) { ("cmd", "/C") } else { ("/bin/sh", "-c") };
        let mut command = Command::new(shell);
        // A command that outlives the node must not keep the node's terminal or pipes open.
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        let child = command.args([option, &job.line]).spawn();
        let child =
            child.inspect_err(|error| tracing::warn!("{} did not start: {error}", job.flag));
        Some(Self { child: child.ok()?, job, since: Instant::now() })
    }

    fn has_ended(&mut self) -> bool {
        let Job { flag, ticket, .. } = &self.job;
        match self.child.try_wait() {
            Ok(None) => return false,
            Ok(Some(status)) if status.success() => {}
            Ok(Some(status)) => tracing::warn!("{flag} ended with {status}"),
            Err(error) => tracing::warn!("{flag} cannot be waited for: {error}"),
        }
        ticket.0.store(true, Ordering::Relaxed);
        true
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_command_runs_although_all_before_it_hang() {
        let (notifier, gate) =
            (Notifier::start().unwrap(), tempfile::NamedTempFile::new().unwrap());
        let hang = format!("while [ -e '{}' ]; do sleep 1; done", gate.path().display());
        let hung = Vec::from_iter((0..MAX_RUNNING).map(|_| notifier.run("-test", hang.clone())));
        let wait_for = |ticket: &Ticket| {
            let start = Instant::now();
            while !ticket.is_done() {
                assert!(start.elapsed() < Duration::from_secs(180), "the command did not end");
                thread::sleep(POLL);
            }
        };
        wait_for(&notifier.run("-test", "exit 3".into()));
        assert!(!hung.iter().any(Ticket::is_done));
        drop(gate);
        hung.iter().for_each(wait_for);
    }
}
