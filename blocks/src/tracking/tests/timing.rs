use super::*;
use crate::tracking::timing::Timing;

/// The block with six channels whose period 0 begins a bit, each with a range rate of its own.
struct Bench {
    block: Harness<Timing>,
    integrations: i64,
}

const RATES_MPS: [f64; 6] = [-700.0, -350.0, -20.0, 210.0, 480.0, 690.0];

fn sat(index: usize) -> (ChannelId, Sat) {
    (ChannelId { id: index as u32 + 1 }, Sat::gps(index as u8 + 1))
}

impl Bench {
    fn new() -> Self {
        let mut block = Harness::from_toml("").unwrap();
        block.input("joins").extend((0..6).map(sat).map(|(channel, sat)| join(channel, sat)));
        Self { block, integrations: 0 }
    }

    /// With every channel timed by a mark, after 3 s.
    fn timed() -> Self {
        let mut bench = Self::new();
        bench.run(150, |_, it| it);
        (0..6).for_each(|index| bench.mark(index, 0, SENT_MS));
        assert_eq!(bench.times_ms(), [Some(SENT_MS); 6]);
        bench
    }

    /// Replicas that follow their signals, with a `change` that is given the range rate.
    fn run(&mut self, count: i64, change: impl Fn(f64, Tracking) -> Tracking) {
        for index in self.integrations..self.integrations + count {
            for (at, rate_mps) in RATES_MPS.into_iter().enumerate() {
                let ((channel, sat), stretch) = (sat(at), 1.0 / (1.0 - rate_mps / C_MPS));
                let (still, doppler_hz) =
                    (locked(channel, sat, index), -rate_mps / sat.wavelength_m());
                let tracking = Tracking {
                    start_s: still.start_s * stretch,
                    end_s: still.end_s * stretch,
                    doppler_hz,
                    carrier_cycles: doppler_hz * still.middle_s() * stretch,
                    ..still
                };
                self.block.send("tracking", &[change(rate_mps, tracking)]);
            }
            self.block.work().unwrap();
        }
        self.integrations += count;
    }

    fn mark(&mut self, index: usize, period: i64, sent_ms: i64) {
        let (channel, sat) = sat(index);
        let mark = TimeMark { channel, sat, period, sent_ms, ..TimeMark::default() };
        self.block.send("marks", &[mark]).work().unwrap();
    }

    /// When each channel's period 0 was sent, by the last word since this was last asked.
    fn times_ms(&mut self) -> [Option<i64>; 6] {
        let all = self.block.take::<Alignment>("alignments");
        std::array::from_fn(|at| {
            all.iter().rfind(|it| it.channel == sat(at).0).map(|it| it.sent_ms)
        })
    }

    fn gaps(&mut self) -> Vec<String> {
        let events = self.block.take::<Event>("events");
        events
            .iter()
            .filter(|it| it.kind == EventKind::GAP)
            .map(|it| it.detail.to_string())
            .collect()
    }
}

#[test]
fn the_first_mark_sets_the_receivers_clock_a_usual_flight_after_it() {
    let mut bench = Bench::new();
    bench.run(10, |_, it| it);
    bench.mark(2, 47, SENT_MS + 40);
    let all = bench.block.take::<Alignment>("alignments");
    let own = all.iter().find(|it| it.is_timed()).unwrap();
    assert_eq!((own.sent_ms, own.edge_period, own.clock_ms), (SENT_MS - 7, 7, SENT_MS - 7 + 75));
    assert!(all.iter().filter(|it| it.is_timed()).count() == 1 && bench.gaps().is_empty());
}

#[test]
fn the_solution_times_a_channel_only_where_its_code_and_edges_agree() {
    // A signal that was sent a bit sooner than the first is 20 ms further away.
    for (error_m, expected) in [(30.0, SENT_MS - 20), (50e3, 0), (1e-3 * C_MPS, 0)] {
        let mut bench = Bench::new();
        bench.run(10, |_, it| it);
        bench.mark(0, 0, SENT_MS);
        let ((channel, sat), clock) = (sat(3), GpsTime::from_ms(CLOCK_MS));
        let (range_m, rate_mps) = (0.095 * C_MPS + error_m, RATES_MPS[3]);
        let sky =
            Prediction { sat, clock, range_m, rate_mps, range_sigma_m: 10.0, ..Default::default() };
        bench.block.send("sky", &[sky]).send("edges", &[SymbolEdge { channel, period: 0 }]);
        bench.run(10, |_, it| it);
        assert_eq!(bench.times_ms()[3], Some(expected), "{error_m}");
    }
}

#[test]
fn a_mark_with_another_time_takes_every_other_channels_time_away() {
    let mut bench = Bench::timed();
    bench.mark(1, 2000, SENT_MS + 2000 + 500);
    assert_eq!(bench.times_ms(), [0, SENT_MS + 500, 0, 0, 0, 0].map(Some));
    assert_eq!(bench.gaps(), ["the satellites' time jumped: about 500 ms of samples are missing"]);
}

#[test]
fn two_edges_that_move_alike_show_a_gap() {
    let mut bench = Bench::timed();
    let edges = [0, 1].map(|index| SymbolEdge { channel: sat(index).0, period: 13 });
    bench.block.send("edges", &edges).work().unwrap();
    assert_eq!(bench.times_ms(), [Some(0); 6]);
    assert_eq!(bench.gaps(), ["the bit edges moved: about 7 ms of samples are missing"]);
}

#[test]
fn whole_bits_that_are_lost_are_measured_by_the_codes_and_a_knock_is_no_gap() {
    for lost_ms in [0, 40] {
        let mut bench = Bench::timed();
        bench.run(100, |_, it| it);
        let moved = |rate_mps: f64, it: Tracking| Tracking {
            code_error_chips: -rate_mps * f64::from(lost_ms) / 1e3 / it.sat.signal().chip_m(),
            ..it
        };
        bench.run(2, |rate_mps, it| Tracking { phase_error_cycles: 0.2, ..moved(rate_mps, it) });
        bench.run(100, moved);
        let all = bench.block.output::<Alignment>("alignments").to_vec();
        assert!(all[0].in_doubt.is_set() && !all[all.len() - 1].in_doubt.is_set(), "{lost_ms}");
        assert_eq!(bench.times_ms(), [Some(SENT_MS + i64::from(lost_ms)); 6]);
        assert_eq!(bench.gaps().len(), usize::from(lost_ms > 0));
    }
}

#[test]
fn satellites_that_are_all_found_again_with_one_shift_of_their_codes_show_a_gap() {
    for (shift_s, count) in [(0.25e-3, 1), (0.0, 0)] {
        let mut bench = Bench::timed();
        let leaves =
            (0..6).map(sat).map(|(channel, sat)| Leave { channel, sat, ..Leave::default() });
        bench.block.input("leaves").extend(leaves);
        bench.block.work().unwrap();
        for (index, rate_mps) in RATES_MPS.into_iter().enumerate() {
            let start_s = 3.5 / (1.0 - rate_mps / C_MPS) - shift_s;
            let found = Join { start_s, ..join(ChannelId { id: 10 + index as u32 }, sat(index).1) };
            bench.block.send("joins", &[found]).work().unwrap();
        }
        let gaps = bench.gaps();
        assert!(gaps.len() == count && gaps.iter().all(|it| it.contains("0.250 ms")), "{gaps:?}");
    }
}
