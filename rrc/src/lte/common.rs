//! The information elements that more than one file here needs (36.331 6.3.2 to 6.3.6).

use super::{Int, UpTo};

/// `Q-RxLevMin`
pub type QRxLevMin = Int<-70, -22>;
/// `P-Max`
pub type PMax = Int<-30, 33>;
/// `AdditionalSpectrumEmission`
pub type AdditionalSpectrumEmission = Int<1, 32>;
/// `ARFCN-ValueEUTRA`
pub type ArfcnValueEutra = UpTo<65535>;
