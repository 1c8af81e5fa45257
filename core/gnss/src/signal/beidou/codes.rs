//! BeiDou's ranging and secondary codes, from the parameters in the B1I and B1C ICDs.

use std::sync::OnceLock;

use crate::codes::{cached, from_text, shift_register_from};

/// How many PRNs have codes.
const PRNS: usize = 63;
pub(super) const B1I_CHIPS: usize = 2046;
pub(super) const B1C_CHIPS: usize = 10_230;
pub(super) const B1C_SECONDARY_CHIPS: usize = 1800;
/// The lengths of the Legendre sequences from which B1C's codes are cut.
const PRIMARY_PRIME: usize = 10_243;
const SECONDARY_PRIME: usize = 3607;

/// The Neuman-Hofman code on each bit of D1.
pub(super) static NH20: [i8; 20] = from_text(b"00000100110101001110");

type Cache = [OnceLock<Vec<i8>>; PRNS];

/// A Gold code of 2047 chips, less its last.
pub(super) fn b1i(prn: u8) -> &'static [i8] {
    /// Stages 1 to 11 start as 01010101010.
    const START: u32 = 0b010_1010_1010;
    static CODES: Cache = [const { OnceLock::new() }; PRNS];
    cached(&CODES, prn, |index| {
        let g1 = shift_register_from(START, &[1, 7, 8, 9, 10, 11], &[11]);
        let g2 = shift_register_from(START, &[1, 2, 3, 4, 5, 8, 9, 11], G2_STAGES[index]);
        g1.zip(g2).map(|(a, b)| a * b).take(B1I_CHIPS).collect()
    })
}

pub(super) fn b1c_data(prn: u8) -> &'static [i8] {
    static CODES: Cache = [const { OnceLock::new() }; PRNS];
    cached(&CODES, prn, |index| weil_code(PRIMARY_PRIME, DATA[index], B1C_CHIPS))
}

pub(super) fn b1c_pilot(prn: u8) -> &'static [i8] {
    static CODES: Cache = [const { OnceLock::new() }; PRNS];
    cached(&CODES, prn, |index| weil_code(PRIMARY_PRIME, PILOT[index], B1C_CHIPS))
}

pub(super) fn b1c_secondary(prn: u8) -> &'static [i8] {
    static CODES: Cache = [const { OnceLock::new() }; PRNS];
    cached(&CODES, prn, |index| weil_code(SECONDARY_PRIME, SECONDARY[index], B1C_SECONDARY_CHIPS))
}

/// The Legendre sequence of `prime` plus itself `shift` chips on, from its chip number `first`,
/// which counts from 1.
fn weil_code(prime: usize, (shift, first): (usize, usize), chips: usize) -> Vec<i8> {
    let mut legendre = vec![1; prime];
    (1..prime).for_each(|root| legendre[root * root % prime] = -1);
    (first - 1..).take(chips).map(|k| legendre[k % prime] * legendre[(k + shift) % prime]).collect()
}

/// The stages of G2 whose sum makes each PRN's code.
#[rustfmt::skip]
const G2_STAGES: [&[u32]; PRNS] = [
    &[1, 3], &[1, 4], &[1, 5], &[1, 6], &[1, 8], &[1, 9], &[1, 10], &[1, 11], &[2, 7], &[3, 4],
    &[3, 5], &[3, 6], &[3, 8], &[3, 9], &[3, 10], &[3, 11], &[4, 5], &[4, 6], &[4, 8], &[4, 9],
    &[4, 10], &[4, 11], &[5, 6], &[5, 8], &[5, 9], &[5, 10], &[5, 11], &[6, 8], &[6, 9], &[6, 10],
    &[6, 11], &[8, 9], &[8, 10], &[8, 11], &[9, 10], &[9, 11], &[10, 11], &[1, 2, 7], &[1, 3, 4],
    &[1, 3, 6], &[1, 3, 8], &[1, 3, 10], &[1, 3, 11], &[1, 4, 5], &[1, 4, 9], &[1, 5, 6],
    &[1, 5, 8], &[1, 5, 10], &[1, 5, 11], &[1, 6, 9], &[1, 8, 9], &[1, 9, 10], &[1, 9, 11],
    &[2, 3, 7], &[2, 5, 7], &[2, 7, 9], &[3, 4, 5], &[3, 4, 9], &[3, 5, 6], &[3, 5, 8], &[3, 5, 10],
    &[3, 5, 11], &[3, 6, 9],
];

/// The phase difference w and the truncation point p of each PRN's code.
#[rustfmt::skip]
const DATA: [(usize, usize); PRNS] = [
    (2678, 699), (4802, 694), (958, 7318), (859, 2127), (3843, 715), (2232, 6682), (124, 7850),
    (4352, 5495), (1816, 1162), (1126, 7682), (1860, 6792), (4800, 9973), (2267, 6596), (424, 2092),
    (4192, 19), (4333, 10151), (2656, 6297), (4148, 5766), (243, 2359), (1330, 7136), (1593, 1706),
    (1470, 2128), (882, 6827), (3202, 693), (5095, 9729), (2546, 1620), (1733, 6805), (4795, 534),
    (4577, 712), (1627, 1929), (3638, 5355), (2553, 6139), (3646, 6339), (1087, 1470), (1843, 6867),
    (216, 7851), (2245, 1162), (726, 7659), (1966, 1156), (670, 2672), (4130, 6043), (53, 2862),
    (4830, 180), (182, 2663), (2181, 6940), (2006, 1645), (1080, 1582), (2288, 951), (2027, 6878),
    (271, 7701), (915, 1823), (497, 2391), (139, 2606), (3693, 822), (2054, 6403), (4342, 239),
    (3342, 442), (2592, 6769), (1007, 2560), (310, 2502), (4203, 5072), (455, 7268), (4318, 341),
];

#[rustfmt::skip]
const PILOT: [(usize, usize); PRNS] = [
    (796, 7575), (156, 2369), (4198, 5688), (3941, 539), (1374, 2270), (1338, 7306), (1833, 6457),
    (2521, 6254), (3175, 5644), (168, 7119), (2715, 1402), (4408, 5557), (3160, 5764), (2796, 1073),
    (459, 7001), (3594, 5910), (4813, 10060), (586, 2710), (1428, 1546), (2371, 6887), (2285, 1883),
    (3377, 5613), (4965, 5062), (3779, 1038), (4547, 10170), (1646, 6484), (1430, 1718),
    (607, 2535), (2118, 1158), (4709, 526), (1149, 7331), (3283, 5844), (2473, 6423), (1006, 6968),
    (3670, 1280), (1817, 1838), (771, 1989), (2173, 6468), (740, 2091), (1433, 1581), (2458, 1453),
    (3459, 6252), (2155, 7122), (1205, 7711), (413, 7216), (874, 2113), (2463, 1095), (1106, 1628),
    (1590, 1713), (3873, 6102), (4026, 6123), (4272, 6070), (3556, 1115), (128, 8047), (1200, 6795),
    (130, 2575), (4494, 53), (1871, 1729), (3073, 6388), (4386, 682), (4098, 5565), (1923, 7160),
    (1176, 2277),
];

#[rustfmt::skip]
const SECONDARY: [(usize, usize); PRNS] = [
    (269, 1889), (1448, 1268), (1028, 1593), (1324, 1186), (822, 1239), (5, 1930), (155, 176),
    (458, 1696), (310, 26), (959, 1344), (1238, 1271), (1180, 1182), (1288, 1381), (334, 1604),
    (885, 1333), (1362, 1185), (181, 31), (1648, 704), (838, 1190), (313, 1646), (750, 1385),
    (225, 113), (1477, 860), (309, 1656), (108, 1921), (1457, 1173), (149, 1928), (322, 57),
    (271, 150), (576, 1214), (1103, 1148), (450, 1458), (399, 1519), (241, 1635), (1045, 1257),
    (164, 1687), (513, 1382), (687, 1514), (422, 1), (303, 1583), (324, 1806), (495, 1664),
    (725, 1338), (780, 1111), (367, 1706), (882, 1543), (631, 1813), (37, 228), (647, 2871),
    (1043, 2884), (24, 1823), (120, 75), (134, 11), (136, 63), (158, 1937), (214, 22), (335, 1768),
    (340, 1526), (661, 1402), (889, 1445), (929, 1680), (1002, 1290), (1149, 1245),
];
