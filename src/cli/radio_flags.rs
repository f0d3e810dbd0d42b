//! The flags that choose and set a radio.

use anyhow::Result;
use clap::Args;

use crate::{
    failure::Usage,
    input::radio::{GainSetting, Radio, Request, profile::Profile},
    model::band::Band,
    process::Stop,
    text::quantity,
    watch::Setup,
};

#[derive(Args)]
#[command(next_help_heading = "Radio")]
pub struct RadioFlags {
    /// SoapySDR's arguments, such as driver=hackrf; repeat it for several radios [default: the first radio that is attached]
    #[arg(long, value_name = "SOAPY_ARGS")]
    device: Vec<String>,
    /// A built-in profile or a TOML file [default: picked by driver]
    #[arg(long, value_name = "NAME|FILE")]
    profile: Option<String>,
    /// Samples a second, such as 19.2M [default: what fits the cell]
    #[arg(long, value_parser = quantity::rate)]
    rate: Option<f64>,
    /// auto, decibels in all, or stages such as LNA=24,VGA=20
    #[arg(long, default_value = "auto", allow_negative_numbers = true)]
    gain: GainSetting,
    /// How fast the radio's crystal runs, as `cell` events report it; up to 120 ppm is found without it
    #[arg(long, default_value = "0", allow_negative_numbers = true, value_parser = |text: &str| quantity::plain(text, "ppm", -250.0..=250.0))]
    ppm: f64,
    /// The receive port, such as RX2
    #[arg(long)]
    antenna: Option<String>,
}

#[derive(Default)]
pub struct Opened {
    pub radios: Vec<Radio>,
    /// Why each of the others could not be opened.
    pub failures: Vec<anyhow::Error>,
}

impl RadioFlags {
    /// Every radio, or `None` if the user gave up waiting.
    pub fn open(&self, stop: &Stop) -> Result<Option<Vec<Radio>>> {
        let Some(Opened { radios, failures }) = self.open_any(stop)? else { return Ok(None) };
        failures.into_iter().next().map_or(Ok(Some(radios)), Err)
    }

    /// The same, but only a mistake in the flags is an error.
    pub fn open_any(&self, stop: &Stop) -> Result<Option<Opened>> {
        let request = Request {
            device: None,
            profile: self.profile.as_deref().map(Profile::load).transpose()?,
            rate: self.rate,
            gain: self.gain.clone(),
            antenna: self.antenna.clone(),
        };
        let mut devices: Vec<Option<String>> = self.device.iter().cloned().map(Some).collect();
        if devices.is_empty() {
            devices.push(None);
        }
        let open_all = move || {
            let mut opened = Opened::default();
            for device in devices {
                match Radio::open(Request { device, ..request.clone() }, &opened.radios) {
                    Ok(radio) => opened.radios.push(radio),
                    Err(error) if error.is::<Usage>() => return Err(error),
                    Err(error) => opened.failures.push(error),
                }
            }
            Ok(opened)
        };
        stop.wait_for(open_all).transpose()
    }

    pub fn setup(&self, bands: &[Band]) -> Setup {
        Setup { kernels: super::kernels(), ppm: self.ppm, bands: bands.to_vec() }
    }
}
