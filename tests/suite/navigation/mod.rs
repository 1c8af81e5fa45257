//! Navigation data, dates and assistance.
