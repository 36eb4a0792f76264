# make check        grade an allocator: $SRC_PATH, or else the reference. SPEC=name picks a spec
# make check-fast   the same without the slower checks
# make check-all    every spec's reference against its own suite
# make lint         the checker's score with the handout's style grade
# make test         brkcheck's own tests
# make test-quick   only those that start no process
# make bench        ratios to ltrace, strace, the compiler and bare runs; fails on a missed target. ONLY=name picks a group
# make bless        rewrite ref/ from the references
# make build        the release binary
# make dist         archives for x86-64 and aarch64 that run on an old glibc. ARCHES=name picks one

TARGET_DIR = $(or $(CARGO_TARGET_DIR),target)
# The checks and the tests share one build. Only bench, build and dist make optimised ones.
BRKCHECK = $(TARGET_DIR)/debug/brkcheck
CHECK = ./run_tests.sh $(if $(SPEC),--spec '$(SPEC)')
SPECS = $$($(BRKCHECK) specs | awk '/ points? / { print $$1 }')

check:
	@$(CHECK) $(TEST)

check-fast:
	@$(CHECK) -d $(TEST)

check-all: dev-build
	@status=0; for spec in $(SPECS); do SRC_PATH= $(BRKCHECK) check --spec $$spec || status=$$?; echo; done; exit $$status

lint:
	@$(CHECK) -d --style

dev-build:
	@scripts/build.sh

build:
	@scripts/build.sh --release

test:
	@scripts/build.sh --tools-only
	cargo test --locked

test-quick:
	@scripts/build.sh --tools-only
	cargo test --locked --lib --bins --test layout

bench: dev-build build
	cargo bench --locked --bench ratios -- $(ONLY)

bless: dev-build
	@for spec in $(SPECS) osmem-24; do $(BRKCHECK) bless --suite . --spec $$spec || exit; done

dist:
	@scripts/dist.sh dist $(ARCHES)

clean:
	rm -rf target dist

.PHONY: check check-fast check-all lint dev-build build test test-quick bench bless dist clean
