//! Every call and every syscall reaches the log.

use crate::common::*;

#[test]
fn a_reference_of_each_family_gives_its_stored_logs() {
    for_all(["osmem", "smalloc-best-fit", "mymalloc-buddy"], |spec| {
        Place::new().check(&format!("-d --spec {spec}")).assert_flawless();
    });
}

#[test]
#[ignore = "slow: builds every snippet of every spec"]
fn the_stored_logs_are_the_references() {
    let mut specs = spec_names();
    specs.push("osmem-24".into());
    for_all(specs, |spec| {
        Place::new().ok(&format!("brkcheck bless --dry-run --suite \"$REPO\" --spec {spec}")).never_says("open rule");
    });
}

#[test]
fn a_long_log_passes_through_the_ring_whole() {
    let place = Place::new();
    place.write(
        "s/snippets/long.c",
        "#include \"osmem.h\"\nint main(void) { for (int i = 0; i < 20000; i++) os_malloc(8); return 0; }\n",
    );
    place.ok("brkcheck bless --suite s && rm -r s/snippets && brkcheck check -d --suite s");
    assert_eq!(place.read("s/ref/long.ref").matches("os_malloc").count(), 20_000);
}
