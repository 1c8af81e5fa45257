use super::*;
use crate::tracking::channels::Channels;

/// The block, for an input that covers these satellites.
struct Bench {
    block: Harness<Channels>,
    ticks: i64,
}

impl Bench {
    fn new(settings: &str, sats: &[Sat]) -> Self {
        let mut block = Harness::from_toml(settings).unwrap();
        let covered = |sat: &Sat| Coverage { sat: sat.as_searched(), bandwidth_hz: 4e6 };
        block.input("coverage").extend(sats.iter().map(covered));
        Self { block, ticks: 0 }
    }

    /// Runs until a time. Every search finds `found_hz`, if it is within its span, and the first
    /// channel shows `presence`. Returns the searches.
    fn run(
        &mut self,
        until_s: f64,
        found_hz: Option<f64>,
        presence: Presence,
    ) -> Vec<SearchRequest> {
        let mut all = Vec::new();
        while tick(self.ticks).start_s < until_s {
            let cn0_dbhz = if presence == Presence::CLEAR { 45.0 } else { f64::NAN };
            let doppler_hz = 1200.0;
            let tracking =
                Tracking { presence, cn0_dbhz, doppler_hz, ..locked(CHANNEL, GPS, self.ticks) };
            self.block
                .send("ticks", &[tick(self.ticks)])
                .send("tracking", &[tracking])
                .work()
                .unwrap();
            for request in self.block.take::<SearchRequest>("requests") {
                let is_within =
                    |hz: &f64| (hz - request.doppler_hz).abs() < request.doppler_span_hz;
                let found_hz = found_hz.filter(is_within);
                let result = SearchResult {
                    sat: request.sat,
                    found: found_hz.is_some().into(),
                    start_s: tick(self.ticks).start_s,
                    doppler_hz: found_hz.unwrap_or(f64::NAN),
                    cn0_dbhz: 45.0,
                    ..SearchResult::default()
                };
                self.block.send("results", &[result]).work().unwrap();
                all.push(request);
            }
            self.ticks += 1;
        }
        all
    }
}

#[test]
fn only_the_wanted_systems_are_searched_each_about_its_own_carrier() {
    let first = |settings| Bench::new(settings, &[GPS, GLONASS]).run(0.01, None, Presence::NONE);
    let [gps, glonass] = first("")[..] else { panic!("not two searches") };
    assert_eq!((gps.sat, gps.doppler_hz, gps.doppler_span_hz), (GPS, 0.0, 15e3));
    assert!((glonass.doppler_span_hz - 15e3 * 1602.5625 / 1575.42).abs() < 0.01);
    assert_eq!(first("systems = ['gps']"), [gps]);
}

#[test]
fn a_find_opens_one_channel_and_ends_the_searching() {
    let mut bench = Bench::new("", &[GPS]);
    assert_eq!(bench.run(30.0, Some(1200.0), Presence::CLEAR).len(), 1);
    let [join] = bench.block.take::<Join>("joins")[..] else { panic!("no one channel") };
    assert_eq!(
        (join.channel, join.sat, join.doppler_hz, join.bandwidth_hz),
        (CHANNEL, GPS, 1200.0, 4e6)
    );
    assert!(bench.block.take::<Leave>("leaves").is_empty());
}

#[test]
fn an_oscillator_far_off_is_found_by_a_wider_search() {
    let mut bench = Bench::new("", &[GPS]);
    bench.run(0.5, Some(-140e3), Presence::NONE);
    assert_eq!(bench.block.take::<Join>("joins")[0].doppler_hz, -140e3);
}

#[test]
fn a_silent_channel_is_closed_and_its_satellite_looked_for_where_it_was() {
    for (settings, is_sought) in [("", true), ("reacquire = false", false)] {
        let mut bench = Bench::new(settings, &[GPS]);
        bench.run(3.0, Some(1200.0), Presence::CLEAR);
        let searches = bench.run(5.0, None, Presence::NONE);
        let [leave] = bench.block.take::<Leave>("leaves")[..] else { panic!("no one leave") };
        assert!((4.0..4.1).contains(&leave.t_s), "{leave:?}");
        let is_close = |it: &SearchRequest| it.doppler_hz == 1200.0 && it.doppler_span_hz < 400.0;
        assert_eq!(searches.iter().any(is_close), is_sought);

        bench.run(6.0, Some(1200.0), Presence::NONE);
        let ids: Vec<_> =
            bench.block.take::<Join>("joins").iter().map(|it| it.channel.id).collect();
        assert_eq!(ids, if is_sought { &[1, 2][..] } else { &[1] });
    }
}

#[test]
fn a_sure_prediction_opens_a_channel_on_its_code_with_its_time() {
    for (range_sigma_m, count) in [(5.0, 1), (100.0, 0)] {
        let mut bench = Bench::new("start_from_solution = true", &[GLONASS]);
        let (clock, range_m) = (GpsTime::from_ms(CLOCK_MS), 21_234_567.0);
        let expected = Prediction {
            sat: GLONASS,
            clock,
            range_m,
            rate_mps: -500.0,
            range_sigma_m,
            ..Default::default()
        };
        bench.block.send("sky", &[expected]);
        bench.run(0.01, None, Presence::NONE);
        let joins = bench.block.take::<Join>("joins");
        assert_eq!(joins.len(), count);
        for join in joins {
            let alignment = Alignment { sent_ms: join.sent_ms, ..timed(join.channel, join.sat) };
            let error_m = alignment.range_m(0.0, join.start_s) - expected.at(join.start_s).range_m;
            assert!(join.sat == GLONASS && error_m.abs() < 0.05, "{error_m}");
            assert!((join.doppler_hz - 500.0 / C_MPS * 1602.5625e6).abs() < 1e-6);
        }
    }
}

#[test]
fn with_plenty_in_view_a_system_that_was_never_seen_is_searched_once_a_minute() {
    let (sats, unseen) = ([1, 2, 3, 4, 5, 6, 7, 8, 9].map(Sat::gps), GLONASS.as_searched());
    let mut block = Bench::new("", &[&sats[..], &[GLONASS]].concat()).block;
    let mut searches = Vec::new();
    for index in 0..6500 {
        let tracking: Vec<_> =
            (1..=8).map(|id| locked(ChannelId { id }, Sat::gps(id as u8), index)).collect();
        block.send("ticks", &[tick(index)]).send("tracking", &tracking).work().unwrap();
        for SearchRequest { sat, .. } in block.take("requests") {
            let found = sats[..8].contains(&sat).into();
            block.send(
                "results",
                &[SearchResult { sat, found, cn0_dbhz: 45.0, ..Default::default() }],
            );
            searches.extend((index > 100).then_some(sat));
        }
    }
    let count = |sat: Sat| searches.iter().filter(|&&it| it == sat).count();
    assert_eq!([count(sats[8]), count(unseen)], [12, 2]);
}
