//! Received elements to QPSK soft bits, undoing transmit diversity (36.211 6.3.4.3).
//!
//! Two ports send a pair of symbols on a pair of elements, the second port swapped and conjugated
//! (Alamouti's code). Multiplying each element by the conjugate of its own channel, and adding its
//! partner's share, cancels the other symbol. Nothing is divided by the channel's power: a faded
//! element gives small soft bits, which is the weight that it deserves.

use fearless_simd::prelude::*;

use super::{Kernels, lanes};
use crate::sample::Iq;

impl Kernels {
    /// Replaces each pair of received elements by its two symbols, weighted by the channel's power.
    /// `first` and `second` are the channels of the pair's two ports; with one port, `second` is
    /// zero.
    pub(crate) fn equalise(self, elements: &mut [Iq], first: &[Iq], second: &[Iq]) {
        let first = &first[..elements.len()];
        let second = &second[..elements.len()];
        dispatch!(self, plain, simd(elements, first, second));
    }
}

fn plain(elements: &mut [Iq], first: &[Iq], second: &[Iq]) {
    let (pairs, odd) = elements.as_chunks_mut::<2>();
    for ((y, a), b) in pairs.iter_mut().zip(first.chunks(2)).zip(second.chunks(2)) {
        *y = [a[0].conj() * y[0] + b[1] * y[1].conj(), a[1].conj() * y[1] - b[0] * y[0].conj()];
    }
    if let ([y], Some(a)) = (odd, first.last()) {
        *y *= a.conj();
    }
}

#[inline(always)]
fn simd<S: Simd>(simd: S, elements: &mut [Iq], first: &[Iq], second: &[Iq]) {
    let signs = lanes::load(simd, &[1.0, -1.0, 1.0, -1.0].map(|sign| Iq::new(sign, sign)));
    let (elements, tail) = elements.as_chunks_mut();
    let (first, tail_first) = first.as_chunks();
    let (second, tail_second) = second.as_chunks();
    for ((out, a), b) in elements.iter_mut().zip(first).zip(second) {
        let y = lanes::load(simd, out);
        let own = lanes::product(lanes::conjugate(lanes::load(simd, a)), y);
        let partner = lanes::product(lanes::conjugate(y), lanes::load(simd, b));
        *out = lanes::store(lanes::permute(partner, [2, 3, 0, 1]).mul_add(signs, own));
    }
    plain(tail, tail_first, tail_second);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{LENGTHS, assert_close, noise};

    #[test]
    fn matches_the_reference() {
        for length in LENGTHS {
            let [fast, slow] = [Kernels::detect(), Kernels::PLAIN].map(|kernels| {
                let mut elements = noise(1, length);
                kernels.equalise(&mut elements, &noise(2, length), &noise(3, length));
                elements
            });
            assert_close(&fast, &slow);
        }
    }
}
