//! Galileo and BeiDou beside the other systems.
