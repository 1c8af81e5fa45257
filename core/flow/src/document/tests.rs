//! Documents, good and faulty.
