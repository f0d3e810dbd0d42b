//! The bounded queue from a thread that produces samples to the one that decodes them.

use std::{
    io::{ErrorKind, Read},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, RecvTimeoutError, Select, Sender, bounded};

use crate::model::stream::Stream;

/// The most that a radio's queue holds, in bytes and in blocks.
const MOST_BYTES: usize = 20 << 20;
const MOST_BLOCKS: usize = 512;
/// A source that can wait needs only enough to keep the decoder busy.
const PATIENT_BLOCKS: usize = 16;
const PIPE_BLOCK: usize = 256 << 10;
/// The emptied buffers that are kept for the producer.
const MOST_USED_BLOCKS: usize = 8;
/// The places in a radio's queue that samples leave free, for a gap and for news of the radio.
const RESERVED_BLOCKS: usize = 8;

pub enum Delivery {
    Samples {
        bytes: Vec<u8>,
        arrived: Instant,
    },
    /// Samples were lost.
    Gap(Duration),
    /// Time passed while the radio was away or being set up.
    Silence(Duration),
    /// A radio's stream has started, at this rate.
    Started(f64),
    /// The samples from here on are those of the tuning with this number.
    Tuned(u64),
    /// The radio works, and will not take that tuning.
    Refused(u64),
    Gain(f64),
    /// The radio has gone, for this reason.
    Lost(String),
    Back,
    Failed(anyhow::Error),
}

pub struct Feed {
    deliveries: Receiver<Delivery>,
    used: Sender<Vec<u8>>,
    queued_bytes: Arc<AtomicUsize>,
}

/// The producer's end. The feed ends when every clone is dropped.
#[derive(Clone)]
pub struct Intake {
    deliveries: Sender<Delivery>,
    used: Receiver<Vec<u8>>,
    queued_bytes: Arc<AtomicUsize>,
}

impl Feed {
    fn with_capacity(blocks: usize) -> (Self, Intake) {
        let (sender, deliveries) = bounded(blocks);
        let (used, reusable) = bounded(MOST_USED_BLOCKS);
        let queued_bytes = Arc::<AtomicUsize>::default();
        let intake =
            Intake { deliveries: sender, used: reusable, queued_bytes: queued_bytes.clone() };
        (Self { deliveries, used, queued_bytes }, intake)
    }

    /// For a source that cannot wait.
    pub fn live() -> (Self, Intake) {
        Self::with_capacity(MOST_BLOCKS)
    }

    /// Runs `produce` on a thread. It appends a block each time, and nothing at its end. With a
    /// `pace`, each block is held back until its last sample is due.
    pub fn spawn(
        pace: Option<Stream>,
        mut produce: impl FnMut(&mut Vec<u8>) -> Result<()> + Send + 'static,
    ) -> Self {
        let (feed, intake) = Self::with_capacity(PATIENT_BLOCKS);
        thread::spawn(move || {
            let (started, mut total) = (Instant::now(), 0);
            loop {
                let mut bytes = intake.buffer();
                if let Err(error) = produce(&mut bytes) {
                    intake.send(Delivery::Failed(error));
                    return;
                }
                total += bytes.len() as u64;
                if let Some(stream) = pace {
                    let due = Duration::from_secs_f64(
                        (total / stream.format.size() as u64) as f64 / stream.rate,
                    );
                    thread::sleep(due.saturating_sub(started.elapsed()));
                }
                if bytes.is_empty()
                    || !intake.send(Delivery::Samples { bytes, arrived: Instant::now() })
                {
                    return;
                }
            }
        });
        feed
    }

    /// Reads on a thread, a millisecond at a time if there is a `pace`.
    pub fn reading(pace: Option<Stream>, mut reader: impl Read + Send + 'static) -> Self {
        let length =
            pace.map_or(PIPE_BLOCK, |stream| (stream.rate / 1e3) as usize * stream.format.size());
        Self::spawn(pace, move |bytes| {
            bytes.resize(length, 0);
            let read = read_some(&mut reader, bytes)?;
            bytes.truncate(read);
            Ok(())
        })
    }

    pub fn next(&self, timeout: Duration) -> Result<Delivery, RecvTimeoutError> {
        Ok(Self::next_of(std::slice::from_ref(self), timeout)?.1)
    }

    /// The next delivery of any of the feeds, with that feed's index.
    pub fn next_of(
        feeds: &[Self],
        timeout: Duration,
    ) -> Result<(usize, Delivery), RecvTimeoutError> {
        let mut select = Select::new();
        for feed in feeds {
            select.recv(&feed.deliveries);
        }
        // The channel's other ways to wait spin first, which is wasted on a source that keeps the real pace.
        let selected = select.select_timeout(timeout).or(Err(RecvTimeoutError::Timeout))?;
        let index = selected.index();
        let delivery = selected.recv(&feeds[index].deliveries)?;
        if let Delivery::Samples { bytes, .. } = &delivery {
            feeds[index].queued_bytes.fetch_sub(bytes.len(), Relaxed);
        }
        Ok((index, delivery))
    }

    pub fn recycle(&self, bytes: Vec<u8>) {
        let _ = self.used.try_send(bytes);
    }
}

/// One read, which gives nothing only at the end.
pub fn read_some(reader: &mut dyn Read, buffer: &mut [u8]) -> Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result.context("cannot read the samples"),
        }
    }
}

impl Intake {
    /// An empty buffer, a used one if there is any.
    pub fn buffer(&self) -> Vec<u8> {
        let mut bytes = self.used.try_recv().unwrap_or_default();
        bytes.clear();
        bytes
    }

    /// Waits for room. `false` once the feed is gone.
    pub fn send(&self, delivery: Delivery) -> bool {
        if let Delivery::Samples { bytes, .. } = &delivery {
            self.queued_bytes.fetch_add(bytes.len(), Relaxed);
        }
        self.deliveries.send(delivery).is_ok()
    }

    /// Whether a gap and a block could be sent without waiting.
    pub fn has_room(&self) -> bool {
        self.queued_bytes.load(Relaxed) < MOST_BYTES
            && self.deliveries.len() + RESERVED_BLOCKS < MOST_BLOCKS
    }
}
