# make check        grade an allocator: $SRC_PATH, or else the reference. SPEC=name picks a spec
# make check-fast   the same without the slower checks
# make check-all    every spec's reference against its own suite
# make lint         the checker's score with the handout's style grade
# make test         brkcheck's own tests
# make bench        ratios to ltrace, strace and the compiler. ONLY=name picks a group
# make bless        rewrite ref/ from the references
# make dist         an archive with the binary, man pages and completions

BRKCHECK = $(or $(CARGO_TARGET_DIR),target)/release/brkcheck
CHECK = ./run_tests.sh $(if $(SPEC),--spec '$(SPEC)')
SPECS = $$($(BRKCHECK) specs | awk '/ points? / { print $$1 }')

check:
	@$(CHECK) $(TEST)

check-fast:
	@$(CHECK) -d $(TEST)

check-all: build
	@status=0; for spec in $(SPECS); do SRC_PATH= $(BRKCHECK) check --spec $$spec || status=$$?; echo; done; exit $$status

lint:
	@$(CHECK) -d --style

build:
	@scripts/build.sh

test:
	@scripts/build.sh --tools-only
	cargo test --locked

bench: build
	cargo bench --locked --bench ratios -- $(ONLY)

bless: build
	@for spec in $(SPECS) osmem-24; do $(BRKCHECK) bless --suite . --spec $$spec || exit; done

dist: build
	@scripts/dist.sh $(BRKCHECK) dist

clean:
	rm -rf target dist

.PHONY: check check-fast check-all lint build test bench bless dist clean
