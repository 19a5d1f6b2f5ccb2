//! Rebuilds the program when an example is added to `data/`, which it embeds.

fn main() {
    println!("cargo::rerun-if-changed=../../data");
}
