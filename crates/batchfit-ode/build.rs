//! Rebuilds the crate when a file is added to `models/`, which it embeds.

fn main() {
    println!("cargo::rerun-if-changed=models");
}
