//! Tracks for other programs: NMEA, KML and GPX.
