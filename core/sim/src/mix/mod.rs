//! Turns `random_faults` into the ordinary keys that a seed draws.

mod dynamics;
mod further_systems;
mod hardware;
mod imu;
mod range_faults;
mod start;
mod weakening;

use lockloom_gnss::{Sat, System, Vec3};

use crate::random::{Purpose, Random};
use crate::scenario::{Fault, RandomFaults, Satellites, Scenario};
use crate::{Supplied, World};

const FEW_SATELLITES: [usize; 2] = [4, 7];
/// Of the runs with one system.
const GLONASS_ALONE_SHARE: f64 = 0.25;
/// The nominal GLONASS sky repeats after eight days.
const SKY_PERIOD_H: f64 = 192.0;
const TOKYO: [f64; 3] = [35.68, 139.77, 40.0];

/// Each has random numbers of its own, so the odds of one do not change what another draws.
#[derive(Clone, Copy)]
enum Kind {
    Sky,
    FewSatellites,
    OneSystem,
    SystemOffset,
    GlonassDelays,
    TunerOffsets,
    Crystal,
    BroadcastErrors,
    LostSamples,
    RangeFaults,
    Fades,
    Jamming,
    Dynamics,
    Qzss,
    Scintillation,
    Chirp,
    Spoofer,
    StreamDelay,
    BandJamming,
    TwoSignals,
    SidePeaks,
    WeakStart,
    Assistance,
    WrongAssistance,
    ImuSetUp,
    ImuUnits,
    ImuFailures,
}

/// A satellite of the mix.
#[derive(Clone, Copy)]
struct Visible {
    /// On the first of its signals.
    sat: Sat,
    /// At the start, as east, north and up.
    sight: Vec3,
}

/// A scenario while its faults are drawn.
struct Mix {
    odds: RandomFaults,
    scenario: Scenario,
    /// Every signal in the sky, once that is drawn.
    signals: Vec<Sat>,
}

/// The scenario with its faults drawn. Nothing that is drawn depends on `duration_s`, so a run that
/// is cut short meets the same faults.
pub(crate) fn draw(
    scenario: Scenario,
    odds: RandomFaults,
    supplied: &Supplied,
) -> Result<Scenario, Vec<Fault>> {
    let scenario = Scenario { random_faults: None, ..scenario };
    let mut mix = Mix { odds, scenario, signals: Vec::new() };
    mix.draw_hardware();
    mix.draw_stream_delay();
    mix.draw_dynamics();
    let sky = mix.draw_sky(supplied)?;
    mix.draw_fades(&sky);
    mix.draw_jamming();
    mix.draw_scintillation(&sky);
    mix.draw_chirp();
    mix.draw_band_jamming();
    mix.draw_side_peaks(&sky);
    mix.draw_weak_start(&sky);
    mix.draw_assistance();
    mix.draw_imu();
    mix.draw_gaps();
    mix.draw_range_faults(&sky);
    Ok(mix.scenario)
}

impl Mix {
    fn random(&self, kind: Kind) -> Random {
        Random::new(self.scenario.seed, Purpose::Faults).branch(kind as u64)
    }

    /// The numbers for a kind of fault, if this seed has it.
    fn happens(&self, kind: Kind, probability: f64) -> Option<Random> {
        let mut random = self.random(kind);
        random.chance(probability).then_some(random)
    }

    /// When a fault begins.
    fn onset_s(&self, random: &mut Random) -> f64 {
        rounded(random.between(self.odds.from_s, self.odds.to_s))
    }

    /// A scenario that names or counts satellites keeps its sky.
    fn draw_sky(&mut self, supplied: &Supplied) -> Result<Vec<Visible>, Vec<Fault>> {
        let wanted = &self.scenario.satellites;
        let is_free = System::all().all(|system| wanted.count_of(system).is_none())
            && wanted.only.is_empty()
            && wanted.unhealthy.is_empty()
            && self.scenario.events.values().all(|event| event.satellites.is_empty());
        if is_free && wanted.nav.is_none() {
            self.scenario.satellites.advance_h =
                rounded(self.random(Kind::Sky).between(0.0, SKY_PERIOD_H));
            let can_move = self.scenario.trajectory.is_none();
            if can_move && self.happens(Kind::Qzss, self.odds.qzss).is_some() {
                self.scenario.place = TOKYO;
                let systems = &mut self.scenario.satellites.systems;
                systems.extend((!systems.contains(&System::QZSS)).then_some(System::QZSS));
            }
        }
        let world = World::new(self.scenario.clone(), supplied)?;
        self.signals = world.sats().collect();
        let least_up = self.scenario.satellites.mask_deg.to_radians().sin();
        let visible = |sat| Some(Visible { sat, sight: world.range(sat, 0.0)?.sight });
        let mut sky: Vec<_> =
            world.spacecraft().filter_map(visible).filter(|it| it.sight.z > least_up).collect();
        if is_free {
            self.thin_out(&mut sky);
            self.scenario.satellites.only = names(&sky);
        }
        sky.retain(|it| !self.scenario.satellites.unhealthy.contains(&it.sat.to_string()));
        Ok(sky)
    }

    fn signals_of(&self, sat: Sat) -> impl Iterator<Item = Sat> {
        self.signals.iter().copied().filter(move |it| it.spacecraft() == sat.spacecraft())
    }

    fn thin_out(&self, sky: &mut Vec<Visible>) {
        let further = |sky: &[Visible]| -> Vec<System> {
            let further = System::all().filter(|&system| !Satellites::is_chosen_first(system));
            further.filter(|&system| sky.iter().any(|it| it.sat.system == system)).collect()
        };
        if let Some(mut random) = self.happens(Kind::OneSystem, self.odds.one_system) {
            let usual =
                if random.chance(GLONASS_ALONE_SHARE) { System::GLONASS } else { System::GPS };
            let first = random.pick(&[vec![usual], further(sky)].concat()).unwrap_or(usual);
            let is_enough = |system: &System| {
                sky.iter().filter(|it| it.sat.system.time_system() == system.time_system()).count()
                    >= FEW_SATELLITES[0]
            };
            if let Some(system) = [first].into_iter().chain(System::all()).find(is_enough) {
                sky.retain(|it| it.sat.system.time_system() == system.time_system());
            }
        }
        if let Some(mut random) = self.happens(Kind::FewSatellites, self.odds.few_satellites) {
            let count = random.count(FEW_SATELLITES);
            let is_mixed = sky.iter().any(|it| it.sat.system != sky[0].sat.system);
            let count = count + if is_mixed { further(sky).len() } else { 0 };
            random.shuffle(sky);
            sky.truncate(count);
        }
    }
}

/// In order.
fn names(sky: &[Visible]) -> Vec<String> {
    let mut names: Vec<_> = sky.iter().map(|it| it.sat.to_string()).collect();
    names.sort();
    names
}

/// Short enough to read in a printed scenario.
fn rounded(value: f64) -> f64 {
    (value * 100.0).round() / 100.0
}

impl Random {
    /// With each decade as likely as another.
    fn log_between(&mut self, [low, high]: [f64; 2]) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// The same with either sign, rounded.
    fn signed_size(&mut self, limits: [f64; 2]) -> f64 {
        rounded(self.sign() * self.log_between(limits))
    }

    /// Evenly between the limits, rounded.
    fn within(&mut self, [low, high]: [f64; 2]) -> f64 {
        rounded(self.between(low, high))
    }

    /// Both limits are included.
    fn count(&mut self, [least, most]: [usize; 2]) -> usize {
        least + (self.uniform() * (most - least + 1) as f64) as usize
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> Option<T> {
        Some(items[self.count([0, items.len().checked_sub(1)?])])
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|last| items.swap(last, self.count([0, last])));
    }
}
