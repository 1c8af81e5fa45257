//! Any TOML document, checked against its type's schema.

use std::collections::BTreeMap;
use std::net::Ipv4Addr;

use lockloom_flow::document::{Document, parse, schema_of, settings_of};
use proptest::prelude::*;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::{assert_says, seeded};

#[derive(Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
struct Trip {
    pace: Option<Pace>,
    start: [f64; 2],
    legs: Vec<Leg>,
    stops: BTreeMap<String, Stop>,
    #[schemars(with = "Option<String>")]
    tracker: Option<Ipv4Addr>,
    then: Option<Box<Trip>>,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Pace {
    /// On foot.
    Slow,
    VeryFast,
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
enum Leg {
    Straight { length_m: u32 },
    Turn { angle_deg: f32 },
}

#[derive(Debug, PartialEq, Deserialize, JsonSchema)]
struct Stop {
    #[schemars(range(min = 0.1, max = 60))]
    wait_s: f32,
    #[serde(flatten)]
    leg: Leg,
}

const GOOD: &str = r#"pace = "very-fast"
start = [1, 2.5]
then.then.pace = "slow"
[[legs]]
kind = "straight"
length_m = 4e3
[stops.home]
wait_s = 0.1
kind = "turn"
angle_deg = 90
"#;

fn faults(text: &str) -> String {
    parse::<Trip>(text, "trip.toml", None).unwrap_err().to_string()
}

#[test]
fn a_good_document_gives_its_value() {
    let trip: Trip = parse(GOOD, "trip.toml", None).unwrap();
    assert_eq!((trip.pace, trip.start), (Some(Pace::VeryFast), [1.0, 2.5]));
    assert_eq!(trip.legs, [Leg::Straight { length_m: 4000 }]);
    assert_eq!(trip.stops["home"], Stop { wait_s: 0.1, leg: Leg::Turn { angle_deg: 90.0 } });
    assert_eq!(trip.then.unwrap().then.unwrap().pace, Some(Pace::Slow));
}

#[test]
fn faults_in_enums_lists_and_maps_each_get_their_line() {
    let text = r#"pace = "Very_Fast"
        start = [1]
        then.then.pase = "slow"
        [[legs]]
        kind = "strait"
        [[legs]]
        kind = "turn"
        angle = 3
        [[legs]]
        length_m = 1
        [stops.home]
        wait_s = 61
        kind = "straight"
    "#;
    let expected = [
        "8 problems",
        ":1: `pace` is \"Very_Fast\", but must be one of `very-fast`, `slow`; did you mean `very-fast`?",
        ":2: `start` is a list of 1, but must be a list of 2, each a number",
        ":3: `then.then` has no setting `pase`; did you mean `pace`?",
        ":5: `legs[0].kind` is \"strait\", but must be one of `straight`, `turn`; did you mean `straight`?",
        ":8: `legs[1]` has no setting `angle`; did you mean `angle_deg`?",
        ":9: `legs[2]` needs `kind`: one of `straight`, `turn`",
        ":11: `stops.home` needs `length_m`: a whole number of at least 0",
        ":12: `stops.home.wait_s` is 61, but must be a number from 0.1 to 60",
    ];
    assert_says(&faults(text), &expected);
}

#[test]
fn what_only_the_type_itself_can_refuse_gets_its_line_too() {
    let text = "pace = 'slow'\ntracker = 'nowhere'\nstart = [0, 0]";
    assert_says(&faults(text), &["trip.toml:2: `tracker`: invalid IPv4"]);
}

#[test]
fn common_slips_of_syntax_are_explained() {
    assert_says(
        &faults("\nx = 1,5"),
        &["trip.toml:2: `x = 1,5` is not valid TOML", "decimal point"],
    );
    assert_says(&faults(r#"x = "C:\data""#), &["single quotes"]);
    assert_says(&faults("start = [nan,\ninf]"), &["trip.toml:1", "trip.toml:2", "finite"]);
}

#[test]
fn merged_documents_remember_where_each_value_came_from() {
    let mut document = Document::parse(GOOD, "base.toml", None).unwrap();
    document.merge(&Document::parse("\nstops.home.wait_s = 2", "later.toml", None).unwrap());
    let places = ["stops.home.wait_s", "stops.home.angle_deg", "legs.0.length_m", "legs.0.absent"];
    let expected = ["later.toml:2", "base.toml:10", "base.toml:6", "base.toml:4"];
    assert_eq!(places.map(|key| document.place(key)), expected);
    assert_eq!(document.check::<Trip>().unwrap().stops["home"].wait_s, 2.0);
    document.set("a flag", "stops.home.wait_s", 99).unwrap();
    assert_says(
        &document.check::<Trip>().unwrap_err().to_string(),
        &["a flag: `stops.home.wait_s` is 99"],
    );
}

#[test]
fn settings_are_listed_with_those_of_inner_tables() {
    let settings = settings_of(&schema_of::<Trip>());
    assert_eq!(settings[0].choices, [("slow".into(), "On foot.".into())]);
    let entry = |key| &settings.iter().find(|setting| setting.key == key).unwrap().takes;
    assert_eq!(entry("legs[].angle_deg"), "a number");
    assert_eq!(entry("legs[].kind"), "one of `straight`, `turn`");
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_damaged_document_is_read_or_refused_by_name(
        at in 0..GOOD.len(),
        cut in 0..12_usize,
        put in "[\\[\\]{}=.,\"'\n\r0-9eé\u{feff}-]{0,4}",
    ) {
        let text = format!("{}{put}{}", &GOOD[..at], &GOOD[GOOD.len().min(at + cut)..]);
        if let Err(problems) = parse::<Trip>(&text, "trip.toml", None) {
            prop_assert!(problems.to_string().contains("trip.toml:"));
        }
    }
}

#[test]
fn many_faults_are_counted_and_a_repeated_one_hides_no_other() {
    let repeated = (1..=100).map(|line| format!("line {line} is long"));
    let distinct = ('a'..='z').map(|letter| format!("`{letter}` is unknown"));
    let text = lockloom_flow::document::list_faults(repeated.chain(distinct));
    let parts = ["126 problems\n", "line 3 is long\n  and 97 more like that\n  `a` is unknown"];
    assert_says(&text, &parts);
    assert!(text.ends_with("`q` is unknown\n  and 9 more"), "{text}");
}
