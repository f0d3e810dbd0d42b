//! Channel coding (36.212 5.1). Bits are one to a byte; a positive soft bit means 0.

pub mod convolutional;
pub mod crc;
pub mod subblock;
pub mod turbo;

/// The bits of the lowest `length` of `word`, highest first.
pub fn bits_of(word: u64, length: usize) -> impl Iterator<Item = u8> + Clone {
    (0..length).rev().map(move |index| (word >> index) as u8 & 1)
}

/// Adds `soft` around the `circle`, from `start` on: the reverse of rate matching's repetition.
fn fold(circle: &mut [f32], start: usize, soft: &[f32]) {
    let (first, rest) = soft.split_at(soft.len().min(circle.len() - start));
    let laps = rest.chunks(circle.len()).map(|lap| (0, lap));
    for (from, lap) in [(start, first)].into_iter().chain(laps) {
        circle[from..].iter_mut().zip(lap).for_each(|(sum, value)| *sum += value);
    }
}

/// The sum of `a[n] * b[n]`, in an order that lets the compiler vectorise it.
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let ((a, a_tail), (b, b_tail)) = (a[..length].as_chunks::<8>(), b[..length].as_chunks::<8>());
    let sums = a
        .iter()
        .zip(b)
        .fold([0.0; 8], |sums, (a, b)| std::array::from_fn(|i| sums[i] + a[i] * b[i]));
    sums.into_iter().chain(a_tail.iter().zip(b_tail).map(|(a, b)| a * b)).sum()
}

/// A function that scales `soft` to integers with a root mean square of `level`, within `limit`.
fn quantiser(soft: &[f32], level: f32, limit: i16) -> impl Fn(f32) -> i16 + use<> {
    let heard = soft.iter().filter(|&&value| value != 0.0).count();
    let (scale, limit) = (level / (dot(soft, soft) / heard as f32).sqrt(), f32::from(limit));
    move |value| ((value * scale).clamp(-limit, limit) + 0.5f32.copysign(value)) as i16
}
