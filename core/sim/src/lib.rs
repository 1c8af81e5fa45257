//! Lockloom's GPS and GLONASS signal and correlator simulator.
