//! Adds many pairs of affine points with one shared inversion: six multiplications a pair, against ten or more.

use ark_ec::AffineRepr;
use ark_ec::short_weierstrass::Affine;

use super::Curve;
use super::jacobian::normalize;
use crate::threads;

/// About this many points are added up at a time: enough to share each inversion, and few enough to stay in the cache.
const CHUNK: usize = 2048;

/// The sum of each of `count` buckets. An entry is a bucket, and a number that `point` turns into a point.
pub(super) fn bucket_sums<C: Curve>(
    count: usize,
    entries: &[(u32, u32)],
    point: impl Fn(u32) -> Affine<C> + Sync,
) -> Vec<Affine<C>> {
    // A counting sort, which fills each bucket from its end. It leaves each bucket's start, and then the last's end.
    let mut starts = vec![0u32; count + 1];
    entries.iter().for_each(|&(bucket, _)| starts[bucket as usize] += 1);
    (1..=count).for_each(|bucket| starts[bucket] += starts[bucket - 1]);
    let mut sources = vec![0; entries.len()];
    for &(bucket, source) in entries {
        starts[bucket as usize] -= 1;
        sources[starts[bucket as usize] as usize] = source;
    }
    let step = count.div_ceil(1 + entries.len() / CHUNK);
    let chunks: Vec<_> = (0..count).step_by(step).map(|first| &starts[first..=count.min(first + step)]).collect();
    let sums = threads::map(&chunks, |starts| {
        let (first, end) = (starts[0], starts[starts.len() - 1]);
        let mut points: Vec<_> = sources[first as usize..end as usize].iter().map(|&source| point(source)).collect();
        let spans = starts.windows(2).map(|ends| ((ends[0] - first) as usize, (ends[1] - ends[0]) as usize));
        add_up(&mut points, spans.clone().collect());
        spans.map(|(start, length)| if length == 0 { Affine::zero() } else { points[start] }).collect()
    });
    <[Vec<_>]>::concat(&sums)
}

/// Leaves each span's sum at its start, by adding its back half to its front half again and again.
fn add_up<C: Curve>(points: &mut [Affine<C>], mut spans: Vec<(usize, usize)>) {
    let mut pairs = Vec::with_capacity(points.len() / 2);
    loop {
        spans.retain(|(_, length)| *length > 1);
        if spans.is_empty() {
            return;
        }
        pairs.clear();
        for (start, length) in &mut spans {
            let half = *length / 2;
            *length -= half;
            for (front, back) in (*start..*start + half).zip(*start + *length..) {
                let (p, q) = (&points[front], &points[back]);
                if p.x == q.x || p.is_zero() || q.is_zero() {
                    // The chord formula does not apply, which is rare.
                    points[front] = normalize(&[*p + *q])[0];
                } else {
                    pairs.push((front, back));
                }
            }
        }
        add_pairs(points, &pairs);
    }
}

/// Adds each pair's second point to its first. No point is in two pairs or at infinity, and a pair's `x` differ.
pub(super) fn add_pairs<C: Curve>(points: &mut [Affine<C>], pairs: &[(usize, usize)]) {
    if !C::try_add_pairs_simd(points, pairs) {
        add_pairs_portable(points, pairs);
    }
}

pub(super) fn add_pairs_portable<C: Curve>(points: &mut [Affine<C>], pairs: &[(usize, usize)]) {
    // Each step is a loop of its own, so that the processor has independent multiplications to overlap.
    let (dxs, mut slopes): (Vec<_>, Vec<_>) = pairs
        .iter()
        .map(|&(front, back)| (&points[front], &points[back]))
        .map(|(p, q)| (C::minus(&q.x, &p.x), C::minus(&q.y, &p.y)))
        .unzip();
    C::divide_each(&mut slopes, &dxs);
    for (&(front, back), slope) in pairs.iter().zip(&slopes) {
        points[front].x = C::minus(&C::square(slope), &C::plus(&points[front].x, &points[back].x));
    }
    for (&(front, back), slope) in pairs.iter().zip(&slopes) {
        let rise = C::times(slope, &C::minus(&points[back].x, &points[front].x));
        points[front].y = C::minus(&rise, &points[back].y);
    }
}
