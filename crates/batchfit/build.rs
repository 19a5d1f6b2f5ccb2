//! Rebuilds the program when a file is added to the examples or the page, which it embeds.

fn main() {
    println!("cargo::rerun-if-changed=../../data");
    println!("cargo::rerun-if-changed=page");
}
