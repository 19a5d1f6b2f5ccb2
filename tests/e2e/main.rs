//! End-to-end tests: the binary, run as a user would.

mod support;
