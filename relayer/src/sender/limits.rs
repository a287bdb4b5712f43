//! Finds out a node's limits on a transaction's size and priority fee from its refusals, whatever their wording.
//!
//! A refused transaction costs nothing, so each retry changes one thing. Unless the node's message names the cause, the
//! first retry only gets current fees, the next ones halve the batch until one claim is left, and the rest double the
//! priority fee. The size or fee that worked is remembered. Later batches keep to it only once it has been needed a
//! second time, or the node has said "too large": one success may just have been the end of an outage.
//!
//! A chain may also take a batch into its pool and never include it. Later batches then keep to half its size.

use std::time::{Duration, Instant};

use geoclaim_client::node::SendFailure;

/// How long later batches keep to a smaller size that the node needed.
const KEEP_SIZE: Duration = Duration::from_secs(3600);
/// How long later batches keep a raised priority fee. Shorter than `KEEP_SIZE`, since too high a fee costs money.
const KEEP_PRIORITY: Duration = Duration::from_secs(300);
/// A trial with no refusal for this long is over, so that no later batch pays its priority fee.
const TRIAL_TIMEOUT: Duration = Duration::from_secs(90);

/// A transaction, as far as a node's limits concern it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offer {
    pub(super) bytes: usize,
    pub(super) claims: u64,
    pub(super) priority: u128,
}

#[derive(Default)]
pub(super) struct Limits {
    trial: Option<Trial>,
    last_refusal: Option<Instant>,
    size: Option<Learnt<usize>>,
    priority: Option<Learnt<u128>>,
}

/// The size and fee that are being tried since the node last accepted a transaction.
#[derive(Clone, Copy, Default)]
struct Trial {
    refusals: u32,
    bytes: Option<usize>,
    priority: Option<u128>,
    /// The refusal for which the batch was last halved.
    shrunk_for: Option<SendFailure>,
}

#[derive(Clone, Copy)]
struct Learnt<T> {
    value: T,
    kept_until: Instant,
}

impl<T: Copy> Learnt<T> {
    fn kept(&self, now: Instant) -> Option<T> {
        (now < self.kept_until).then_some(self.value)
    }
}

impl Limits {
    pub(super) fn end_stale_trial(&mut self, now: Instant) {
        self.trial = self.trial.filter(|_| self.last_refusal.is_some_and(|last| now - last < TRIAL_TIMEOUT));
    }

    /// Whether the last transaction was refused. If so, the next one is sent only once the earlier ones are mined.
    pub(super) fn is_retrying(&self) -> bool {
        self.trial.is_some()
    }

    pub(super) fn max_bytes(&self, now: Instant) -> usize {
        self.trial.and_then(|trial| trial.bytes).or(self.size.and_then(|size| size.kept(now))).unwrap_or(usize::MAX)
    }

    pub(super) fn priority_floor(&self, now: Instant) -> u128 {
        self.trial.and_then(|trial| trial.priority).or(self.priority.and_then(|fee| fee.kept(now))).unwrap_or(0)
    }

    /// Notes that the node refused a transaction while earlier ones of the same key were pending. Those may be the
    /// whole cause, so the size and the fee stay as they are.
    pub(super) fn refused_behind_others(&mut self, now: Instant) {
        self.last_refusal = Some(now);
        self.trial.get_or_insert_default();
    }

    /// Chooses what to try next. `raised` is the next higher priority fee. False if nothing is left to try.
    pub(super) fn refused(&mut self, offer: Offer, failure: SendFailure, raised: Option<u128>, now: Instant) -> bool {
        self.last_refusal = Some(now);
        let trial = self.trial.get_or_insert_default();
        trial.refusals += 1;
        let (about_fees, about_size) =
            (failure == SendFailure::Underpriced, matches!(failure, SendFailure::TooLarge | SendFailure::NoFunds));
        if trial.refusals == 1 && !about_size {
            return true;
        }
        let raised = raised.filter(|_| !about_size && failure != SendFailure::Blocked);
        let divisible = offer.claims > 1;
        if let Some(size) = self
            .size
            .as_mut()
            .filter(|size| divisible && !about_fees && offer.bytes > size.value && size.kept(now).is_none())
        {
            size.kept_until = now + KEEP_SIZE;
        } else if let Some(fee) = self
            .priority
            .as_mut()
            .filter(|fee| raised.is_some() && offer.priority < fee.value && fee.kept(now).is_none())
        {
            fee.kept_until = now + KEEP_PRIORITY;
        } else if raised.is_some() && (about_fees || !divisible) {
            trial.priority = raised;
            // Unless the node said that the fee was too low, the raise is a guess. The batch is then kept from growing,
            // so that the higher fee is not paid for claims that arrive meanwhile.
            trial.bytes = if about_fees { trial.bytes } else { Some(offer.bytes) };
        } else if divisible {
            *trial = Trial { bytes: Some(offer.bytes / 2), priority: None, shrunk_for: Some(failure), ..*trial };
        } else {
            *self = Self { trial: Some(Trial::default()), priority: None, ..*self };
            return false;
        }
        true
    }

    /// Notes that blocks with room have kept leaving a pooled batch out. The cause may be its size or its fee, so the
    /// next batches are half as large, and start at the priority fee that it had reached. Small batches
    /// cost more, so the size is kept for long only if an earlier one had lapsed and is needed again.
    pub(super) fn left_out(&mut self, offer: Offer, now: Instant) {
        let kept_until = match self.size {
            Some(size) if size.kept(now).is_none() => now + KEEP_SIZE,
            size => size.map_or(now, |size| size.kept_until).max(now + KEEP_PRIORITY),
        };
        self.size = Some(Learnt { value: offer.bytes / 2, kept_until });
        self.priority = Some(Learnt { value: offer.priority, kept_until: now + KEEP_PRIORITY });
    }

    pub(super) fn accepted(&mut self, offer: Offer, now: Instant) {
        self.size = self.size.filter(|size| offer.bytes < size.value.saturating_mul(2));
        self.priority = self.priority.filter(|fee| offer.priority >= fee.value);
        match self.trial.take() {
            Some(Trial { priority: Some(value), .. }) => self.priority = Some(Learnt { value, kept_until: now }),
            // A batch that was halved for lack of funds says nothing about the node's size limit.
            Some(Trial { shrunk_for: Some(SendFailure::NoFunds), .. }) => {}
            Some(Trial { bytes: Some(bytes), shrunk_for, .. }) if offer.claims > 0 => {
                let keep = if shrunk_for == Some(SendFailure::TooLarge) { KEEP_SIZE } else { Duration::ZERO };
                self.size = Some(Learnt { value: bytes.max(offer.bytes), kept_until: now + keep });
            }
            _ => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends ten batches from a queue of 128 claims of 1,000 bytes. Returns the number of refusals, and the last offer
    /// that the node accepted.
    fn send(
        limits: &mut Limits,
        now: Instant,
        failure: SendFailure,
        mut takes: impl FnMut(Offer) -> bool,
    ) -> (u32, u64, u128) {
        let (mut refusals, mut taken) = (0, Vec::new());
        while taken.len() < 10 {
            let claims = (limits.max_bytes(now) / 1000).clamp(1, 128);
            let offer =
                Offer { bytes: claims * 1000, claims: claims as u64, priority: limits.priority_floor(now).max(1) };
            if takes(offer) {
                limits.accepted(offer, now);
                taken.push(offer);
            } else {
                limits.refused(offer, failure, Some(offer.priority * 2).filter(|fee| *fee <= 64), now);
                refusals += 1;
                assert!(refusals < 100);
            }
        }
        (refusals, taken[9].claims, taken[9].priority)
    }

    #[test]
    fn a_size_limit_is_learnt_in_any_words_and_kept_at_the_markets_fees() {
        let (now, small) = (Instant::now(), |offer: Offer| offer.bytes <= 60_000);
        for (failure, refusals) in [(SendFailure::Other, 5), (SendFailure::TooLarge, 2)] {
            let limits = &mut Limits::default();
            assert_eq!(send(limits, now, failure, small), (refusals, 32, 1));
            assert_eq!(send(limits, now + KEEP_SIZE / 2, failure, small), (0, 32, 1));
            assert_eq!(send(limits, now + KEEP_SIZE, failure, |_| true), (0, 128, 1));
        }
    }

    #[test]
    fn a_least_priority_fee_is_learnt_in_any_words_and_batches_are_whole_again() {
        let (now, dear) = (Instant::now(), |offer: Offer| offer.priority >= 25);
        for (failure, refusals) in [(SendFailure::Other, 15), (SendFailure::Underpriced, 8)] {
            let limits = &mut Limits::default();
            assert_eq!(send(limits, now, failure, dear), (refusals, 128, 32));
            assert_eq!(send(limits, now + KEEP_PRIORITY, failure, |_| true), (0, 128, 1));
        }
    }

    #[test]
    fn a_batch_that_is_left_out_halves_later_ones_for_long_only_the_second_time() {
        let (now, limits, offer) =
            (Instant::now(), &mut Limits::default(), Offer { bytes: 8000, claims: 8, priority: 3 });
        limits.left_out(offer, now);
        assert_eq!((limits.max_bytes(now), limits.priority_floor(now)), (4000, 3));
        assert_eq!(limits.max_bytes(now + KEEP_PRIORITY), usize::MAX);
        limits.left_out(offer, now + KEEP_PRIORITY);
        assert_eq!(limits.max_bytes(now + KEEP_SIZE), 4000);
    }

    #[test]
    fn an_outage_of_any_length_leaves_no_limit_behind() {
        for length in 0..40 {
            let mut tries = 0..;
            let ended = |_| tries.next() >= Some(length);
            assert_eq!(send(&mut Limits::default(), Instant::now(), SendFailure::Other, ended), (length, 128, 1));
        }
    }
}
