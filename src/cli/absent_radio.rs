//! A monitor that has no radio at its start tells its hook and its broker that it is deaf.

use std::time::Duration;

use anyhow::Result;

use super::radio_flags::{Opened, RadioFlags};
use crate::{
    model::{event::Event, notice::NoticeKind},
    runtime::Bus,
};

const TRY_EVERY: Duration = Duration::from_secs(2);

pub fn tell(bus: &mut Bus, kind: NoticeKind, message: String) {
    bus.publish(Event::notice(Duration::ZERO, kind, message));
}

/// Until there is a radio, or else until the user stops it. It is deaf only once, where a service that
/// ended and began again would ring a phone each time.
pub fn wait(flags: &RadioFlags, bus: &mut Bus) -> Result<Option<Opened>> {
    let stop = bus.stop().clone();
    while !stop.is_set() {
        stop.sleep(TRY_EVERY);
        bus.check(Duration::ZERO);
        if let Some(opened) = flags.open_any(&stop)?.filter(|it| !it.radios.is_empty()) {
            tell(bus, NoticeKind::Hearing, "A radio has been opened.".to_owned());
            return Ok(Some(opened));
        }
    }
    Ok(None)
}
