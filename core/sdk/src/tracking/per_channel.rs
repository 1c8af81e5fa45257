//! State for each channel, in a block that is not told of joins and leaves.

use std::collections::BTreeMap;

use crate::messages::ChannelId;

/// A channel that has sent nothing for this long has closed.
const SILENCE_S: f64 = 1.0;

/// A value for each channel, which is dropped once the channel has fallen silent.
pub struct PerChannel<T>(BTreeMap<ChannelId, (f64, T)>);

impl<T> Default for PerChannel<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<T> PerChannel<T> {
    /// The value of a channel that has sent a message for `t_s`. If it has none, `new` makes one.
    pub fn entry(&mut self, channel: ChannelId, t_s: f64, new: impl FnOnce() -> T) -> &mut T {
        if !self.0.contains_key(&channel) {
            self.0.retain(|_, (last_s, _)| t_s - *last_s < SILENCE_S);
        }
        let (last_s, value) = self.0.entry(channel).or_insert_with(|| (t_s, new()));
        *last_s = t_s;
        value
    }

    /// Drops a channel's value.
    pub fn remove(&mut self, channel: ChannelId) {
        self.0.remove(&channel);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_that_come_and_go_leave_nothing_behind() {
        let mut counts = PerChannel::default();
        for id in 2..100 {
            *counts.entry(ChannelId { id: 1 }, id.into(), || 0) += 1;
            counts.entry(ChannelId { id }, id.into(), || 0);
        }
        assert_eq!(counts.0.values().map(|entry| entry.1).collect::<Vec<_>>(), [98, 0]);
    }
}
