//! Random numbers that can be had in any order.

use lockloom_gnss::Sat;
use num_complex::Complex32;
use rand::RngCore;
use rand_distr::{Distribution, StandardNormal};

/// The SplitMix64 generator. Each use takes a branch of its own from the scenario's seed, so what
/// it draws depends neither on other uses nor on which thread draws it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Random(u64);

/// The first branch from a seed.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    Clock = 1,
    Carrier,
    Surroundings,
    Street,
    Correlators,
    Search,
    Samples,
    Orbits,
    BroadcastErrors,
    Ionosphere,
    ChannelDelays,
    Faults,
    Scintillation,
    Imu,
}

impl Random {
    pub fn new(seed: u64, purpose: Purpose) -> Self {
        Self(seed).branch(purpose as u64)
    }

    /// One satellite's generator for a purpose.
    pub fn of(seed: u64, purpose: Purpose, sat: Sat) -> Self {
        let system = sat.system.index() as u64;
        Self::new(seed, purpose).branch(system << 8 | u64::from(sat.number))
    }

    /// A generator that is independent of this one and of its other branches.
    pub fn branch(mut self, key: u64) -> Self {
        Self(Self(self.next_u64() ^ key).next_u64())
    }

    /// From 0 up to 1.
    pub fn uniform(&mut self) -> f64 {
        (self.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.uniform()
    }

    /// True with this probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// 1 or -1.
    pub fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(self)
    }

    /// Normal, with a mean |value|² of 1.
    #[inline]
    pub fn complex(&mut self) -> Complex32 {
        Complex32::new(self.normal() as f32, self.normal() as f32) * std::f32::consts::FRAC_1_SQRT_2
    }
}

impl RngCore for Random {
    #[inline]
    fn next_u64(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    fn next_u32(&mut self) -> u32 {
        (self.next_u64() >> 32) as u32
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        rand::rand_core::impls::fill_bytes_via_next(self, bytes);
    }
}
