//! A thread that requests a safepoint now and then, by tripping the limits that machine code checks anyway.
//!
//! Each is a chance to see an interrupt or a deadline, and to sample what is running. One thread serves all
//! the machines of a process, and ends with the last of them, so that a library can be unloaded.

use crate::context::Limits;
use std::sync::atomic::{AtomicBool, AtomicPtr, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use std::{io, ptr};

/// Null, or leaked. The child of a `fork` has no thread, and may have got the lock in any state, so it
/// starts again from null.
static SERVICE: AtomicPtr<Service> = AtomicPtr::new(ptr::null_mut());

#[derive(Default)]
struct Service {
    schedule: Mutex<Schedule>,
    changed: Condvar,
}

#[derive(Default)]
struct Schedule {
    tickers: usize,
    /// Any other thread is to end.
    thread: Option<JoinHandle<()>>,
    /// The ticks that have been asked for, at most one for each ticker.
    ticks: Vec<(Instant, &'static Limits)>,
}

impl Service {
    fn of_this_process() -> io::Result<&'static Self> {
        static WATCHES_FORKS: AtomicBool = AtomicBool::new(false);
        extern "C" fn in_child() {
            SERVICE.store(ptr::null_mut(), Ordering::Release);
        }

        // Two threads may both register, which does no harm. A lock could be inherited while it is held.
        if !WATCHES_FORKS.load(Ordering::Acquire) {
            // SAFETY: the handler only stores to an atomic.
            match unsafe { libc::pthread_atfork(None, None, Some(in_child)) } {
                0 => WATCHES_FORKS.store(true, Ordering::Release),
                error => return Err(io::Error::from_raw_os_error(error)),
            }
        }
        if SERVICE.load(Ordering::Acquire).is_null() {
            let (none, new) = (ptr::null_mut(), Box::into_raw(Box::default()));
            _ = SERVICE.compare_exchange(none, new, Ordering::AcqRel, Ordering::Acquire);
        }
        // SAFETY: it has been set to a box that is never freed, and only a new process unsets it.
        Ok(unsafe { &*SERVICE.load(Ordering::Acquire) })
    }

    fn lock(&self) -> MutexGuard<'_, Schedule> {
        self.schedule.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self) {
        let (mut schedule, own) = (self.lock(), thread::current().id());
        while schedule.thread.as_ref().is_some_and(|it| it.thread().id() == own) {
            let now = Instant::now();
            for (_, limits) in schedule.ticks.extract_if(.., |&mut (time, _)| time <= now) {
                limits.ticked.store(true, Ordering::SeqCst);
                limits.trip();
            }
            let next = schedule.ticks.iter().map(|&(time, _)| time - now).min();
            let woken = self.changed.wait_timeout(schedule, next.unwrap_or(Duration::MAX));
            schedule = woken.unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}

/// Ticks once a period, but waits for each tick to be answered, so an idle machine costs nothing.
pub struct Ticker {
    service: &'static Service,
    limits: &'static Limits,
}

impl Ticker {
    /// Asks for the first tick.
    ///
    /// # Safety
    /// The limits must outlive the ticker.
    pub unsafe fn start(limits: &Limits, period: Duration) -> io::Result<Self> {
        let service = Service::of_this_process()?;
        let mut schedule = service.lock();
        if schedule.thread.is_none() {
            let thread = thread::Builder::new().name("lamjit-ticker".into()).stack_size(64 << 10);
            schedule.thread = Some(thread.spawn(|| service.serve())?);
        }
        schedule.tickers += 1;
        drop(schedule);
        limits.ticked.store(false, Ordering::SeqCst);
        // SAFETY: the thread touches the limits only under the lock, and dropping the ticker takes them off
        // the schedule.
        let ticker = Self { service, limits: unsafe { &*ptr::from_ref(limits) } };
        ticker.ask(period);
        Ok(ticker)
    }

    /// Whether it has been copied by `fork`, and so will not tick again.
    #[inline]
    pub fn is_orphaned(&self) -> bool {
        !ptr::eq(self.service, SERVICE.load(Ordering::Relaxed))
    }

    /// Answers a tick, if there was one, and asks for the next after the given period.
    pub fn answer(&self, period: Duration) -> bool {
        let ticked = self.limits.ticked.swap(false, Ordering::SeqCst);
        if ticked && !self.is_orphaned() {
            self.ask(period);
        }
        ticked
    }

    /// Brings forward the tick that has been asked for, if it would come after this time.
    pub fn hasten(&self, within: Duration) {
        let Some(latest) = Instant::now().checked_add(within).filter(|_| !self.is_orphaned())
        else {
            return;
        };
        let mut schedule = self.service.lock();
        let is_late =
            |tick: &&mut (Instant, &Limits)| ptr::eq(tick.1, self.limits) && tick.0 > latest;
        if let Some((time, _)) = schedule.ticks.iter_mut().find(is_late) {
            *time = latest;
            self.service.changed.notify_all();
        }
    }

    fn ask(&self, period: Duration) {
        let (time, mut schedule) = (Instant::now() + period, self.service.lock());
        let is_next = schedule.ticks.iter().all(|&(other, _)| time < other);
        schedule.ticks.push((time, self.limits));
        drop(schedule);
        if is_next {
            self.service.changed.notify_all();
        }
    }
}

impl Drop for Ticker {
    fn drop(&mut self) {
        if self.is_orphaned() {
            return;
        }
        let mut schedule = self.service.lock();
        schedule.ticks.retain(|&(_, limits)| !ptr::eq(limits, self.limits));
        schedule.tickers -= 1;
        let is_last = schedule.tickers == 0;
        if let Some(thread) = schedule.thread.take_if(|_| is_last) {
            drop(schedule);
            self.service.changed.notify_all();
            _ = thread.join();
        }
    }
}
