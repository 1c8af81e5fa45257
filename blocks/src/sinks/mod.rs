//! Blocks that write results.

mod channel_rows;
mod channels_csv;
mod csv_file;
mod events_csv;
mod framed_file;
mod pvt_csv;
mod reasons;
mod rows;
mod standard;
mod tap;
#[cfg(test)]
mod tests;

pub use csv_file::{CsvFile, csv_cell, number as csv_number};
use lockloom_flow::Registry;
pub use lockloom_sdk::messages::{ChannelRow, Lack};
pub use pvt_csv::sigma_enu_m;
pub use reasons::{Reason, by_instant};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<rows::Rows>("rows");
    registry.add::<channel_rows::ChannelRows>("channel-rows");
    registry.add::<reasons::Reasons>("reasons");
    registry.add::<pvt_csv::PvtCsv>("pvt-csv");
    registry.add::<channels_csv::ChannelsCsv>("channels-csv");
    registry.add::<events_csv::EventsCsv>("events-csv");
    standard::register(registry);
    registry.add_type(tap::block_type());
}
