//! SHA-256 digests of Galileo's codes, each written as 1023 upper-case hexadecimal digits.

use lockloom_gnss::signal::galileo_codes::PRNS;

/// Of all codes of E1-B one after the other, and of E1-C.
pub(super) const TABLES: [&str; 2] = [
    "917e099bc011ec9c4f7cb6213c6e76224f2f764b366fda72aecd868f1f528840",
    "eb3f6f66af208fb44cb300928b955cdb6079a143834d21573c5853d27e742f3a",
];

/// The first eight bytes of each code's own digest, by which it is known in whatever order it comes.
#[rustfmt::skip]
pub(super) const CODES: [[u64; PRNS]; 2] = [
    [
        0x801b78213e7ce866, 0xf27e8939e416e228, 0x1387ccd356907664, 0x73cad258b4e1d28c,
        0x1a708e9475e50677, 0xcdf93359bc833792, 0x12ab59183dd28b19, 0xadd6cde86cb4e80a,
        0x25d0b68fa45f7f30, 0xdf6fb2727e480bb6, 0x7842df78d950d00d, 0xed9b62c56283405f,
        0xa25db851eeb77f02, 0x8cca07b798dad2fe, 0x0edee4d3b8b9e3ee, 0xfdb0137b64cb4471,
        0x4bfee4e5ad57ab6e, 0xa247f1b466dcad3f, 0x5946f17837f52b64, 0xbdadd4800772a63e,
        0x219264472252184c, 0x05714a0384485acf, 0xc940fc5f324ac7c4, 0xd157b2cab6397777,
        0x0b59aeb3a5fa40be, 0x0663a58b0e468d25, 0xfee77d16b8f70223, 0xab6f9b6c0aa33b3f,
        0xa3f0ee715961f29b, 0x3cabf7e5995f999f, 0x03f12b94255d351b, 0x4abc5ce4e112b882,
        0x7592ce5bb0ab6117, 0x9bb815cf4a8d6919, 0x15f480f7eb5d0cb2, 0xdfab25e55d80d5c6,
        0x8835173cdb798193, 0x13c7c831b3f885b8, 0xa13da5a99e0b1589, 0x584a6b245c2e0de5,
        0x0f1721992cd505e4, 0x2196e0b895ea4b2b, 0xea511bc21675ac42, 0x7483f6b2cf31ab48,
        0xc0471e57fe6c7692, 0x67d87ada95c33603, 0xc369b81f665130e4, 0x6621a03f65d6e75d,
        0x12b1e0f2c79d4a90, 0xcf60f82ba3bd40eb,
    ],
    [
        0x10fcd3bdf4016a0a, 0x12fc67bad140a14a, 0x6ff3cecda12ec1b3, 0x934a026b0513545d,
        0xd48482dcaebea9ba, 0xda4896f5a57878a8, 0xaba99a1d8f16bf3f, 0x670ee04f77874580,
        0x43197e0a6ffb3c51, 0x94ec6f6ecaf77947, 0x8598ad741ab14641, 0x9cffacfbdbaa8bc0,
        0x7b5624d8b62e5d94, 0x32b13c44dd34f6bb, 0x334247ef747121b1, 0x1f8b4570bde69b0f,
        0x229fb82e4e607fc3, 0x801d94a31ceff479, 0x5bcbb2a315747cc2, 0xad5251cd0aa45e4e,
        0x8eb74c2c3a9361c2, 0xd7ec422c7b705767, 0xa6689fabba8d59a6, 0xf87dd127e25b0792,
        0x2e7d2145489d1287, 0xfbdc223c4210e5ec, 0x1c8afa222007dffb, 0x6328b747fb99cc0b,
        0xdf34cfc21a06d96c, 0xd950844fbecba5e9, 0x9cfbebb6f28d496e, 0xc04f0d0b08658280,
        0xde0ae8e1396139e0, 0x28ce3283a3b781e2, 0x9d4b83ada3b2584c, 0xc16da717928b932e,
        0xf765cf8c2c3ceb5b, 0x86a0668a42d624d4, 0xe1d2c4dcb4eab944, 0xb8cf7f2067196bc6,
        0x2b19e0617ddad8ac, 0x1074dc1ed08ed5c1, 0x1b83c1ef924fb618, 0x5bc222519485c3a6,
        0x9cfea6ab63b68f45, 0xf30d5d279e749a4c, 0x8262f8e1e21fedd8, 0x31397c8c8bde0ea5,
        0xe4b25a269cd4e7d0, 0x6701bee1cdf7151f,
    ],
];
