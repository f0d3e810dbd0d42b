//! A buffer that starts on a cache line, so that no vector load from it is split.

use std::ops::{Deref, DerefMut};

use crate::Iq;

const LINE: usize = 64;

pub struct Aligned {
    values: Vec<Iq>,
    start: usize,
}

impl Aligned {
    pub fn zeros(length: usize) -> Self {
        let slack = LINE / size_of::<Iq>();
        let mut values = vec![Iq::ZERO; length + slack];
        let start = values.as_ptr().align_offset(LINE).min(slack);
        values.truncate(start + length);
        Self { values, start }
    }
}

impl FromIterator<Iq> for Aligned {
    fn from_iter<T: IntoIterator<Item = Iq>>(values: T) -> Self {
        let values: Vec<Iq> = values.into_iter().collect();
        let mut aligned = Self::zeros(values.len());
        aligned.copy_from_slice(&values);
        aligned
    }
}

impl Deref for Aligned {
    type Target = [Iq];

    fn deref(&self) -> &[Iq] {
        &self.values[self.start..]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [Iq] {
        &mut self.values[self.start..]
    }
}
