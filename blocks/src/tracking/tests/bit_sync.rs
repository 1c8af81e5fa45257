use super::*;
use crate::tracking::bit_sync::BitSync;

fn opened(join: Join) -> Harness<BitSync> {
    let mut block = Harness::from_toml("").unwrap();
    block.send("joins", &[join]);
    block
}

fn edges(
    block: &mut Harness<BitSync>,
    signal: &mut Received,
    dumps: std::ops::Range<i64>,
) -> Vec<u32> {
    let dumps: Vec<_> = dumps.map(|index| signal.dump(index)).collect();
    block.send("dumps", &dumps).work().unwrap();
    block.take::<SymbolEdge>("edges").iter().map(|edge| edge.period).collect()
}

#[test]
fn an_edge_is_told_once_and_again_when_it_moves() {
    for (sat, first, moved) in [(GPS, 13, 6), (GLONASS, 3, 6)] {
        let mut block = opened(join(CHANNEL, sat));
        let mut signal =
            Received { edge: 13, frequency_error_hz: 20.0, ..Received::new(sat, 40.0) };
        assert_eq!(edges(&mut block, &mut signal, 0..200), [first]);
        signal.edge = 6;
        assert_eq!(edges(&mut block, &mut signal, 200..400), [moved]);
    }
}

#[test]
fn a_channel_that_joins_with_its_time_needs_no_edge() {
    let mut block = opened(Join { sent_ms: SENT_MS - 13, ..join(CHANNEL, GPS) });
    let mut signal = Received { edge: 13, ..Received::new(GPS, 40.0) };
    assert!(edges(&mut block, &mut signal, 0..100).is_empty());
}

#[test]
fn noise_and_closed_channels_have_no_edges() {
    let mut block = opened(join(CHANNEL, GPS));
    assert!(edges(&mut block, &mut Received::new(GPS, -50.0), 0..500).is_empty());
    block.send("leaves", &[Leave { channel: CHANNEL, ..Leave::default() }]);
    assert!(edges(&mut block, &mut Received::new(GPS, 45.0), 500..600).is_empty());
}
